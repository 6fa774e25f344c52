"""How good a schedule can be."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Bounds:
    """The best that each figure of a `Score` can be; None where nothing is known.

    Each holds for the schedules that are at least as good as ours in all that the objective puts first.
    That on a wait also needs them to pay no more for gaps and overtime, which share its criterion.
    """

    assigned: int | None = None
    total_wait: int | None = None
    weight: int | None = None
    weighted_late: int | None = None
    weighted_wait: int | None = None
    optimal: bool = False
    cost: int | None = None
    """Under `sum`."""
    fair_late: int | None = None

    @classmethod
    def of(cls, figures: dict[str, int], optimal: bool) -> "Bounds":
        """From bounds by figure, of which it keeps those that are reported."""
        reported = {name: bound for name, bound in figures.items() if name in cls.__dataclass_fields__}
        return cls(**reported, optimal=optimal)
