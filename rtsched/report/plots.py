"""One look for every plot. There is no pyplot, so no window opens and a caller's own style is left alone."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

COLOURS = ("#1f6391", "#d9822b", "#2e8b6b", "#b8403a", "#7b5ea7", "#8a6d4b", "#c8649f", "#5d6b78")
INK = "#1c2733"
MUTED = "#5d6b78"
RULE = "#dde3e9"

_STYLE: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlepad": 12,
    "axes.titleweight": "bold",
    "figure.constrained_layout.use": True,
    "grid.color": RULE,
    "legend.frameon": False,
    "savefig.dpi": 160,
    "svg.fonttype": "none",
    "svg.hashsalt": "rtsched",
    "text.color": INK,
    "text.parse_math": False,  # A dollar sign in a user's name is not a formula.
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


@contextmanager
def new_figure(width: float = 8.0, height: float = 4.5) -> Iterator[Figure]:
    """A figure in the project's style, with sizes in inches. Draw, and call `image`, within the block."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield Figure((width, height))


def image(figure: Figure, kind: Literal["png", "svg"] = "png") -> bytes:
    """A figure as the bytes of a file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()
