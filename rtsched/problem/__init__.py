"""What a valid schedule is, and what makes one better. Imports nothing else of ours.

A new rule begins as a field in `course`, `machine` or `rules`, and a function in `checker/`. The search then
learns it in `search/model/`. A new cost begins in `objective`.
"""
