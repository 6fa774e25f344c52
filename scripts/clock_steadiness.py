"""How much patients' times change from one day to the next: python scripts/clock_steadiness.py RUN"""

import sys
from itertools import groupby, pairwise
from statistics import mean

from rtsched.storage.reader import open_run

by_course = open_run(sys.argv[1]).schedule.by_course()
changes = []
for sessions in by_course.values():
    first_starts = [next(of_a_day).start for _, of_a_day in groupby(sessions, lambda session: session.day)]
    changes += [abs(later - earlier) for earlier, later in pairwise(first_starts)]
for minutes in (0, 15, 30):
    print(f"within {minutes} minutes: {mean(change <= minutes for change in changes):.1%}")
print(f"mean change: {mean(changes):.1f} minutes")
