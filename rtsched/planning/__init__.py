"""Planning day by day. Start at `morning.propose`.

A `working_plan` holds what was given and promised. The `placer` finds one course's cheapest sessions in it,
at the objective's `costs`, and the `loop` runs it for many. `repair`, the `policies`, `swaps` and `offer`
only say what is asked of that loop.
"""
