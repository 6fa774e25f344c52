"""Break one machine after another for two days, and count what the repair changes.

python scripts/breakdowns.py RUN DATE
"""

import sys
import time
from dataclasses import replace

from rtsched.daily.days import day_number
from rtsched.daily.policies import Policy
from rtsched.daily.replan import Planner
from rtsched.formats.dates import DAY_MINUTES
from rtsched.problem.checker import require_valid
from rtsched.problem.machine import Block
from rtsched.runs.store.reader import open_run
from rtsched.runs.text_table import Column, text_table
from rtsched.search.warm_up import warm_up

run = open_run(sys.argv[1])
today = day_number(run.instance, sys.argv[2], "DATE")
down = tuple(Block(day, 0, DAY_MINUTES, "maintenance") for day in (today, today + 1))
warm_up("grasp")
rows = []
for broken in run.instance.machines:
    machines = [replace(one, blocks=one.blocks + down * (one is broken)) for one in run.instance.machines]
    began = time.perf_counter()
    planner = Planner(run.instance, run.schedule, Policy("grasp"))
    planner.replan(replace(run.instance, machines=tuple(machines)), today)
    planned = planner.planned()
    seconds = time.perf_counter() - began
    require_valid(planned.instance, planned.schedule)
    hit = {s.course for s in run.schedule.sessions if s.machine == broken.name and 0 <= s.day - today < 2}
    others = {change.course: change.why for change in planned.changes if change.course not in hit}
    rows.append(
        {
            "machine": broken.name,
            "courses hit": len(hit),
            "borrow": len({one.course for one in planned.briefing.waivers if one.rule == "one-machine"}),
            "pause": len({one.course for one in planned.briefing.waivers if one.rule == "interruptions"}),
            "others: follow": sum(why.startswith("follows") for why in others.values()),
            "make room": sum(why.startswith("makes room") for why in others.values()),
            "in all": len(others),
            "left out": len(planned.schedule.unassigned),
            "seconds": round(seconds, 1),
        }
    )
print(*text_table(rows, map(Column, rows[0])), sep="\n")
