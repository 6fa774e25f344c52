"""Where the releases' records are. `scripts/make_format_fixture.py` writes them; never edit them."""

import json
from pathlib import Path

HERE = Path(__file__).resolve().parent
INPUTS = HERE / "inputs"
FORMAT_1 = HERE / "format-1"
"""Written by release 7af6f12."""
FORMAT_2 = HERE / "format-2"
"""Written by release 02e7dd8."""
RELEASES = (FORMAT_1, FORMAT_2)


def recorded(path):
    return json.loads(path.read_text())


def of_every_release(file, section):
    """The entries of a section of each release's record, under names such as `format-1/clinic`."""
    return {
        f"{release.name}/{name}": entry
        for release in RELEASES
        for name, entry in recorded(release / file)[section].items()
    }
