"""Play many histories of the invented department in tests/planning/weeks, in a batch for each seed.

python -m scripts.play_departments LOG [--histories 2000] [--first-seed 1] [--shrink] [--record | --clinics]

Each clean batch adds a line to LOG, and a seed that LOG has is not played again, so a run can be stopped and
resumed. Processes with first seeds far apart can share a LOG. A failure ends the run, and shows its steps.
"""

import argparse
import json
import time
from collections import Counter
from itertools import count
from pathlib import Path

from tests.planning.weeks.machine import Department
from tests.planning.weeks.playing import play, play_clinics
from tests.planning.weeks.record import Record

parser = argparse.ArgumentParser(usage=__doc__)
parser.add_argument("log", type=Path)
parser.add_argument("--histories", type=int, default=2000, help="stop once LOG counts this many")
parser.add_argument("--first-seed", type=int, default=1)
kind = parser.add_mutually_exclusive_group()
kind.add_argument("--clinics", action="store_true", help="play random clinics, with a LOG of their own")
kind.add_argument("--record", action="store_true", help="play a department's record, with a LOG of its own")
parser.add_argument("--shrink", action="store_true", help="reduce a failure to its simplest history")
options = parser.parse_args()
machine = Record if options.record else Department
options.log.touch()
for seed in count(options.first_seed):
    batches = [json.loads(line) for line in options.log.read_text().splitlines()]
    total = sum((Counter(batch["played"]) for batch in batches), Counter())
    if total["histories"] >= options.histories:
        break
    if all(batch["seed"] != seed for batch in batches):
        print(f"{total['histories']:,} histories are clean. Playing seed {seed}.", flush=True)
        began = time.process_time()
        played = play_clinics(seed) if options.clinics else play(machine, seed, options.shrink)
        batch = {"seed": seed, "cpu_seconds": round(time.process_time() - began, 1), "played": played}
        with options.log.open("a") as log:
            print(json.dumps(batch), file=log)
print("All clean:", ", ".join(f"{number:,} {kind}" for kind, number in total.most_common()))
