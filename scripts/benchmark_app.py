"""Time the planner's app on Iridium's year, beside another version's command for each job.

    python -m scripts.benchmark_app DATA WORK --against CHECKOUT

The department is that of `benchmark_department warm`, and the server is `rtsched serve` on a copy of it.
Each time is the median of the repeats, from the request to the last byte of the page. Then readers and
writers use the server at once, and the exit status is 1 if any of them meets an error.
"""

import argparse
import itertools
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import psutil

import rtsched
from scripts.benchmark_department import Figures, booked_year, breakdown, show
from scripts.checkouts import PROJECT
from tests.app.driving import Answer, Client

SCREENS = {
    "Today": "/",
    "a day of all machines": "/machines",
    "a machine's week": "/machines/week",
    "the coming weeks": "/machines/load",
    "the waiting list": "/waiting",
    "the figures": "/figures",
    "the figures of a year": "/figures?period=year",
    "the history": "/history",
}
REFERRAL = {"protocol": "Protocol4", "sessions": 30, "minutes": 12}
READERS = 20
WRITERS = 2
READING_SECONDS = 1
"""For which a reader looks at each screen."""
SignIn = Callable[[], Client]


@contextmanager
def serving(folder: Path, today: date) -> Iterator[tuple[psutil.Process, SignIn]]:
    line = [sys.executable, "-m", "rtsched", "serve", folder, "--port", "0", "--now", f"{today} 07:00"]
    with subprocess.Popen(line, cwd=PROJECT, stdout=subprocess.PIPE, text=True) as server:
        address = urlsplit(server.stdout.readline().strip())

        def sign_in() -> Client:
            client = Client(address.port)
            client.send("GET", f"/?{address.query}")
            return client

        try:
            yield psutil.Process(server.pid), sign_in
        finally:
            server.terminate()


def timed(server: psutil.Process, request: Callable[[], Answer], expected: str, repeats: int) -> Figures:
    """The first time also works out what later visitors share."""
    seconds, used = [], []
    for _ in range(1 + repeats):
        began, before = time.perf_counter(), sum(server.cpu_times()[:2])
        answer = request()
        seconds.append(time.perf_counter() - began)
        used.append(sum(server.cpu_times()[:2]) - before)
        if answer.status != 200 or expected not in answer.html:
            sys.exit(f"{answer.path}: {answer.text}")
    return {
        "first s": seconds[0],
        "first CPU s": used[0],
        "s": statistics.median(seconds[1:]),
        "CPU s": statistics.median(used[1:]),
    }


def timed_command(checkout: Path, *arguments: object) -> Figures:
    line = [sys.executable, "-m", "rtsched", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    began, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(line, cwd=checkout, env=environment, check=True, capture_output=True)
    used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return {"command s": time.perf_counter() - began, "command CPU s": used}


def read(client: Client, paths: list[str], until: float) -> list[tuple[int, float]]:
    """The status and the seconds of each screen."""
    answers = []
    for path in itertools.takewhile(lambda _: time.monotonic() < until, itertools.cycle(paths)):
        began = time.perf_counter()
        status = max(client.get(path).status, client.get("/pulse").status)
        answers.append((status, time.perf_counter() - began))
        time.sleep(READING_SECONDS)
    return answers


def write(client: Client, machine: str, today: date, until: float) -> Counter[str]:
    """Enter one short breakdown after another. A preview that has gone stale is accepted when shown again."""
    outcomes: Counter[str] = Counter()
    while time.monotonic() < until:
        fields = {"first_day": today + timedelta(1 + outcomes["accepted"]), "from": "08:00", "until": "08:20"}
        answer = client.post("/news/breakdown", machine=machine, **fields)
        while 'id="accept"' in answer.html:
            outcomes["worked out again"] += 'id="repeated"' in answer.html
            answer = client.accept(answer)
        outcomes["accepted" if "Accepted as revision" in answer.html else "errors"] += 1
    return outcomes


def crowd(sign_in: SignIn, paths: list[str], folder: Path, today: date, seconds: float) -> int:
    """Print what the readers and the writers met, and return the number of errors."""
    department = rtsched.open_department(folder)
    before, until = department.revision, time.monotonic() + seconds
    with ThreadPoolExecutor(READERS + WRITERS) as pool:
        turns = [paths[first % len(paths) :] + paths[: first % len(paths)] for first in range(READERS)]
        readers = [pool.submit(read, sign_in(), own, until) for own in turns]
        writers = [pool.submit(write, sign_in(), f"M{1 + own}", today, until) for own in range(WRITERS)]
    statuses, times = zip(*(answer for reader in readers for answer in reader.result()), strict=True)
    written = sum((writer.result() for writer in writers), Counter())
    errors = sum(status != 200 for status in statuses) + written.pop("errors", 0)
    errors += abs(department.revision - before - written["accepted"])
    print(
        f"\n{READERS} readers: {len(times):,} screens, median {statistics.median(times):.2f} s, "
        f"95% within {statistics.quantiles(times, n=20)[-1]:.2f} s. {WRITERS} writers: {dict(written)}. "
        f"Errors: {errors}."
    )
    return errors


def measure(asked: argparse.Namespace, scratch: Path) -> int:
    source, today = booked_year(asked), asked.today
    days = [today, today + timedelta(1)]
    machine, broken = breakdown(source, days)
    folder = shutil.copytree(source, scratch / "department", ignore=shutil.ignore_patterns("year", "eve"))
    with serving(folder, today) as (server, sign_in):
        client = sign_in()
        link = re.search(r'href="(/patients/\w+)"', client.accept(client.post("/morning")).html)
        screens = SCREENS | {"a patient": link[1]}
        jobs = {name: (partial(client.get, path), "<h1") for name, path in screens.items()}
        jobs["a referral's starts"] = partial(client.post, "/waiting/new", **REFERRAL), 'name="start"'
        down = partial(client.post, "/news/breakdown", machine=machine, first_day=days[0], last_day=days[1])
        jobs["a breakdown's preview"] = down, "Patients to phone"
        figures = {name: timed(server, *job, asked.repeats) for name, job in jobs.items()}
        other, run = partial(timed_command, asked.against.resolve()), source / "eve"
        fields = (f"--{name}={value}" for name, value in REFERRAL.items())
        figures["a day of all machines"] |= other("report", shutil.copytree(run, scratch / "reported"))
        figures["a referral's starts"] |= other("offer", run, "--today", today, *fields)
        figures["a breakdown's preview"] |= other(
            "solve", broken, "--today", today, "--from", run, "--out", scratch / "run"
        )
        show(figures)
        return crowd(sign_in, [*screens.values()], folder, today, asked.seconds) if asked.seconds else 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", metavar="DATA", type=Path, help="The folder of Iridium's tables.")
    parser.add_argument("work", metavar="WORK", type=lambda text: Path(text).resolve())
    parser.add_argument("--against", type=Path, required=True, metavar="CHECKOUT")
    parser.add_argument("--repeats", type=int, default=3, metavar="N")
    parser.add_argument("--seconds", type=float, default=60, help="Of readers and writers at once.")
    parser.set_defaults(today=date(2020, 10, 6), booked_until=None)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(bool(measure(parser.parse_args(), Path(scratch))))


if __name__ == "__main__":
    main()
