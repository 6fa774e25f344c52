"""Taking in what has happened: today's tables, reconciled with the plan of an earlier run.

Start at `reconciliation`. `matching` finds the course of each exported row, `sessions` works out what became
of one course's sessions, and `courses` decides which courses go on, and in what order.
"""
