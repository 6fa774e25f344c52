"""Clock times for a plan, which knows only days and slots. `clock_times` is the way in."""
