"""Plots of a `Result`, on Matplotlib axes. The names in `__all__` are public."""

from rtsched.report.extras import require_extra

require_extra("report", "matplotlib")

from rtsched.report.result_plots import convergence, load, schedule, waits  # noqa: E402

__all__ = ["convergence", "load", "schedule", "waits"]
