"""Taking in what has happened: events are applied to the state, and today's instance is derived from it.

Start at `news`. A `CourseChart` holds one course while it changes. `waiting_list` and `bookings` turn the
tables into facts, with `matching` and `rows`. `staff` applies the events that were typed.
"""
