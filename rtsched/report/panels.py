"""Box plots and line charts, side by side in one figure."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from rtsched.report.plots import COLOURS, INK, image, new_figure

WIDTH = 10.0
DASHES = ("-", "--", ":", "-.")
MARKERS = "os^DvPXph*<"
MOST_IN_LEGEND = len(COLOURS) * len(DASHES)


@dataclass(frozen=True)
class Boxes:
    """A panel with a horizontal box plot for each named sample."""

    title: str
    label: str
    samples: dict[str, list[float]]

    @property
    def height(self) -> float:
        return min(30.0, 1.2 + 0.27 * len(self.samples))

    def draw(self, axes: Axes) -> None:
        axes.boxplot(
            list(self.samples.values()),
            tick_labels=list(self.samples),
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": f"{COLOURS[0]}40", "edgecolor": COLOURS[0]},
            medianprops={"color": INK, "linewidth": 2},
            flierprops={"markersize": 3, "markeredgecolor": COLOURS[0]},
        )
        axes.set(title=self.title, xlabel=self.label)
        axes.xaxis.set_major_locator(_ticks([value for sample in self.samples.values() for value in sample]))
        axes.invert_yaxis()


@dataclass(frozen=True)
class Line:
    """A named series: `x` and `y` are sequences of one length."""

    name: str
    x: Any
    y: Any


@dataclass(frozen=True)
class Chart:
    """A panel of lines, with any horizontal reference lines. `is_log` is for x, which may also be dates."""

    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    reference_lines: dict[str, float] = field(default_factory=dict)
    y_limits: tuple[float, float] | None = None
    is_log: bool = False
    is_stepped: bool = True
    is_often_tied: bool = False
    """Whether lines often lie on one another. Each then has its own markers, and the first is broad."""
    height = 3.3

    def draw(self, axes: Axes) -> None:
        shape: dict[str, Any] = {"drawstyle": "steps-post"} if self.is_stepped else {"marker": "."}
        for number, line in enumerate(self.lines):
            dashes, colour = divmod(number % MOST_IN_LEGEND, len(COLOURS))
            own = shape | self._told_apart(number) if self.is_often_tied else shape
            axes.plot(line.x, line.y, label=line.name, color=COLOURS[colour], ls=DASHES[dashes], **own)
        for number, (name, value) in enumerate(self.reference_lines.items()):
            axes.axhline(value, label=name, color=INK, ls=DASHES[1 + number % 3], linewidth=1.2)
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label, ylim=self.y_limits)
        axes.yaxis.set_major_locator(_ticks([y for line in self.lines for y in line.y]))
        if dates := [x for line in self.lines for x in line.x if isinstance(x, date)]:
            margin = timedelta(days=2)  # With less, the ticks of a short span would be hours.
            axes.set(xlim=(min(dates) - margin, max(dates) + margin))
            axes.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=5, interval_multiples=False))
            axes.xaxis.set_major_formatter(DateFormatter("%d %b\n%Y"))
        if self.is_log:
            axes.set_xscale("log")
            low, high = axes.get_xlim()
            if high < 30 * low:  # Powers of ten alone could leave the axis without a scale.
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())

    def _told_apart(self, number: int) -> dict[str, Any]:
        """Markers where a line begins, and then at places that no other line marks."""
        shown = np.flatnonzero(np.isfinite(self.lines[number].y))
        period = max(3 * len(self.lines), len(self.lines[number].y) // 5)
        marked = shown[(shown == shown[:1]) | (shown % period == number * period // len(self.lines))]
        return {
            "marker": MARKERS[number % len(MARKERS)],
            "markevery": marked.tolist(),
            "markersize": 9 if number == 0 else 5,
            "linewidth": 5 if number == 0 else 1.3,
        }


def draw_panels(panels: Sequence[Boxes | Chart]) -> tuple[bytes, bytes]:
    """Draw the panels in a grid with one legend, and return the figure as SVG and as PDF."""
    columns = 3 if len({panel.title for panel in panels[:3]}) in (1, 3) and len(panels) % 3 == 0 else 2
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    legend_height = 0.5 if isinstance(panels[0], Chart) else 0.0
    height = min(200.0, rows * panels[0].height + legend_height)
    with new_figure(WIDTH if columns > 1 else 0.7 * WIDTH, height) as figure:
        for number, panel in enumerate(panels, 1):
            panel.draw(figure.add_subplot(rows, columns, number))
        _add_legend(figure)
        return image(figure, "svg"), _pdf(figure)


def _ticks(values: list[float]) -> MaxNLocator:
    are_counts = all(value % 1 == 0 for value in values if not math.isnan(value))
    return MaxNLocator("auto", steps=[1, 2, 5, 10], integer=are_counts, min_n_ticks=1)


def _add_legend(figure: Figure) -> None:
    lines = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    named = {name: line for name, line in lines.items() if not name.startswith(("_child", "_nolegend"))}
    if 0 < len(named) <= MOST_IN_LEGEND:
        columns = max(1, min(len(named), 100 // (6 + max(map(len, named)))))
        figure.set_figheight(figure.get_figheight() + 0.22 * (len(named) // columns))
        figure.legend(named.values(), named, loc="outside lower center", ncols=columns)


def _pdf(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # Publishers refuse the default, Type 3.
        figure.savefig(buffer, format="pdf", metadata={"CreationDate": None})
    return buffer.getvalue()
