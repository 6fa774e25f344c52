"""Finding schedules. It uses no Ray, stores no results and prints nothing.

`solver` has the phases in order, and `algorithms/grasp.py` one iteration. A new rule goes into `model/`, a
new move into `annealing/moves.py`, and a new cost into `problem/objective.py` and `model/costs.py`.
"""
