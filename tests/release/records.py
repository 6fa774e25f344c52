"""Where the releases' records are. `scripts/make_format_fixture.py` writes them; never edit them."""

import json
from pathlib import Path

HERE = Path(__file__).resolve().parent
INPUTS = HERE / "inputs"
FORMAT_1 = HERE / "format-1"


def recorded(path):
    return json.loads(path.read_text())
