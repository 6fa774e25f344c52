"""Whether a booking is a treatment, by the name of its activity."""

import re
from typing import Literal

Activity = Literal["treatment", "other"]

_TREATS = re.compile(
    r"\b((re)?treat(ment)?s?|tx|trt|rt|xrt|fx|fractions?|imrt|igrt|vmat|sbrt|sabr|srs|srt|new start"
    r"|bestrahlung|bestraling|traitement|tratamiento|trattamento)\b"
)
_DOES_NOT = re.compile(
    r"\b((4d|cb|p)?ct|mri?|pet|v?sim|(re)?simul\w+|(re)?scan\w*|imaging|plan(ning)?|verif\w+|dry run|mask"
    r"|mou?ld\w*|qa|qc|check|physics|maintenance|service|consult\w*|review|otv|follow ?up|clinic|nurse"
    r"|meeting|lunch|break|block(ed)?|no|non|not|pre|post|other)\b"
)
_DENIES = re.compile(r"(no|non|not( a)?) treatment")


def activity_of(name: str) -> Activity | None:
    """None if its words say neither, or both, as in `Sim and treat`."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    treats, does_not = bool(_TREATS.search(words)), bool(_DOES_NOT.search(words))
    if _DENIES.fullmatch(words):
        return "other"
    return None if treats == does_not else "treatment" if treats else "other"
