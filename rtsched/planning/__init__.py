"""Planning day by day: promises are kept, and each morning's arrivals are booked around them.

Start at `replan`, which plans one morning. `commitments` finds the promises that still hold, and `repair`
completes the courses that lost sessions. One of the `policies` then books the waiting courses, each time by
solving a `subproblem`, and `changes` lists what staff must pass on. `continuing` and `result` make a stored
run of it.
"""
