"""Weeks of a linked department, with changes on both sides and a server that fails.

The oracle is the treatment room. It treats whoever is booked on the server, and counts their fractions.
"""

import os
import random
from collections import Counter
from datetime import datetime, timedelta
from itertools import count, pairwise
from pathlib import Path

from rtsched import events
from tests.hospital.medplum import actors, appointment, patient, place, planned, prescription, times, treated
from tests.programs import start, wait_until

MONDAY = datetime(2026, 3, 23)
"""The clocks go forward on the Sunday after."""


class Weeks:
    def __init__(self, hospital, folder, seed, kills=0):
        self.random = random.Random(seed)
        self.hospital = hospital
        faults = {"faultRate": 0.15, "seed": 7919 * (seed + 1), "tokenUses": 9, "pageSize": 12}
        self.department = hospital.department(folder, aria=seed % 2 == 0, **faults)
        self.kills = kills
        self.prescribed = {}
        self.orders = {}
        self.received = Counter()
        self.answers = Counter()
        self.left = set()
        """Each patient's earlier places, to which staff may move them back."""
        self.names = count(1)
        self.skew = -7200

    def play(self, days):
        """News for so many working days, and then quiet ones until all are treated."""
        working = (day for later in range(200) if (day := MONDAY + timedelta(later)).weekday() < 5)
        for number, self.day in enumerate(working):
            self.now = self.day + timedelta(hours=6)
            if number < days:
                self.eventful_morning(number)
            elif not self.to_come():
                break
            self.settle()
            self.treat()
            self.now = self.day + timedelta(hours=18)
            self.settle()
        assert dict(self.received) == self.prescribed
        for line in self.department.ledger().to_pylist():
            counts = line["prescribed"], line["given"], line["assumed"], line["booked"]
            assert counts == (self.prescribed[line["patient"]], self.received[line["patient"]], 0, 0), line
        assert self.department.ledger().num_rows == len(self.prescribed)
        return self.answers

    def eventful_morning(self, number):
        for _ in range(3 if number == 0 else self.random.random() < 0.6):
            name = f"P{next(self.names)}"
            self.prescribed[name], self.orders[name] = self.random.randint(3, 8), f"rx-{name}"
            self.hospital.put(
                patient(name),
                prescription(f"rx-{name}", name, self.prescribed[name], on=str(self.day.date())),
            )
        self.sync()
        self.plan()
        acts = [
            self.staff_move,
            self.staff_move,
            self.staff_move_back,
            self.staff_cancel,
            self.staff_double,
            self.staff_block,
            self.revise,
        ]
        acts += [self.breakdown, self.absence, self.undo, self.plan, self.sync, self.sync]
        if self.kills and number % 3 == 0:
            self.killed_sync()
        just_before_ours = self.random.choice([{"comment": "Bring a towel"}, {"status": "cancelled"}])
        self.note(self.hospital.control(script=[{"on": "^PUT", "edits": just_before_ours}]))
        for act in self.random.choices(acts, k=6):
            self.now += timedelta(minutes=1)
            act()

    def sync(self):
        self.skew += 600
        self.note(self.hospital.control(skew=self.skew))
        return self.department.sync(self.now, accept=True)

    def note(self, requests):
        self.answers.update(request.get("status") for request in requests)
        assert not [request for request in requests if request.get("status") in (400, 405, 422, 599)]

    def killed_sync(self):
        """The process dies when the server has stored one of its writes, and has not answered."""
        if sum(not own.why for own in self.department.sync_status(self.now).unsent) < 3:
            return
        hang = {"on": "^(POST|PUT)", "skip": 1, "hangs": True, "writes": True}
        self.note(self.hospital.control(script=[hang], isHanging=False))
        process = start("department", "sync", os.fspath(self.department), "--accept", "--now", self.now)
        wait_until(lambda: self.hospital.http.get("/hanging").json() or process.poll() is not None)
        self.answers["killed"] += process.poll() is None
        process.kill()
        process.communicate()
        self.note(self.hospital.control(script=[]))
        self.kills -= 1

    def plan(self, *news):
        self.department.accept(self.department.propose(news, self.now, policy="asap"), "planner")

    def settle(self):
        """Sync and plan until both agree. Staff cancel a double when they are told of one."""
        for _ in range(6):
            report = self.sync()
            if not (report.unsent or report.has_news or report.sent or report.received):
                break
            for difference in report.unsent:
                if "twice" in difference.why:
                    self.cancel_a_copy(difference)
            self.plan()
        else:
            raise AssertionError(f"{self.now}: {report}")
        theirs = [own for own in self.hospital.standing() if own[0]]
        since = str((self.day - timedelta(days=10)).date())
        assert [own for own in theirs if own[2] > since] == [
            own for own in planned(self.department) if own[2] > since
        ]
        assert Counter(own[0] for own in theirs) == self.prescribed
        taken = sorted(
            (place(own)[1], *map(datetime.fromisoformat, (own["start"], own["end"])))
            for own in self.to_come()
        )
        assert all(first[0] != second[0] or first[2] <= second[1] for first, second in pairwise(taken))
        self.left.update(theirs)

    def cancel_a_copy(self, difference):
        where = difference.patient, difference.machine, f"{difference.start:%Y-%m-%d %H:%M}"
        copies = [own for own in self.to_come() if place(own) == where]
        if len(copies) > 1:
            self.hospital.put(self.random.choice(copies) | {"status": "cancelled"})

    def treat(self):
        for resource in self.to_come():
            name, _, when = place(resource)
            if name and when.startswith(str(self.day.date())):
                comes = self.random.random() > 0.1
                self.received[name] += comes
                status = {"status": "fulfilled" if comes else "noshow"}
                self.hospital.put(resource | status, treated(f"rx-{name}", name, self.received[name]))

    def to_come(self):
        now = f"{self.now:%Y-%m-%d %H:%M}"
        return [
            own for own in self.hospital.appointments() if own["status"] == "booked" and place(own)[2] > now
        ]

    def any_session(self):
        sessions = [own for own in self.to_come() if place(own)[0]]
        places = Counter(map(place, sessions))
        single = [own for own in sessions if places[place(own)] == 1]
        return self.random.choice(single) if single else None

    def is_free(self, machine, when):
        return all(place(own)[1:] != (machine, when) for own in self.to_come())

    def move(self, resource, machine, when):
        name = place(resource)[0]
        days = {place(own)[2][:10] for own in self.to_come() if place(own)[0] == name and own != resource}
        if self.is_free(machine, when) and when[:10] not in days and when > f"{self.now:%Y-%m-%d %H:%M}":
            self.hospital.put(resource | times(when) | {"participant": actors(name, machine)})
            self.answers["moved by staff"] += 1

    def any_time(self, day):
        return f"{day} {self.random.choice(['08', '09'])}:{self.random.choice(['00', '15', '30', '45'])}"

    def staff_move(self):
        if resource := self.any_session():
            day = datetime.fromisoformat(place(resource)[2]) + timedelta(self.random.choice([0, 0, 7]))
            self.move(resource, self.random.choice("AB"), self.any_time(day.date()))

    def staff_move_back(self):
        if (resource := self.any_session()) and (
            earlier := sorted(own for own in self.left if own[0] == place(resource)[0])
        ):
            self.move(resource, *self.random.choice(earlier)[1:])

    def staff_cancel(self):
        if resource := self.any_session():
            self.hospital.put(resource | {"status": "cancelled"})

    def staff_double(self):
        if resource := self.any_session():
            self.hospital.put(appointment(f"copy-{next(self.names)}", *place(resource)))

    def staff_block(self):
        machine, when = (
            self.random.choice("AB"),
            self.any_time((self.day + timedelta(self.random.randint(0, 7))).date()),
        )
        if self.is_free(machine, when):
            self.hospital.put(appointment(f"qa-{next(self.names)}", "", machine, when, activity="QA"))

    def revise(self):
        if resource := self.any_session():
            name = place(resource)[0]
            self.prescribed[name] = max(
                self.received[name] + 1, self.prescribed[name] + self.random.choice([-1, 1, 2])
            )
            replaces = [{"reference": f"ServiceRequest/{self.orders[name]}"}]
            self.orders[name] = f"rx-{next(self.names)}"
            self.hospital.put(
                prescription(
                    self.orders[name], name, self.prescribed[name], on=str(self.day.date()), replaces=replaces
                )
            )

    def breakdown(self):
        self.plan(
            events.Downtime(
                self.random.choice("AB"), str((self.day + timedelta(self.random.randint(0, 2))).date())
            )
        )

    def absence(self):
        if resource := self.any_session():
            name, _, when = place(resource)
            if f"rx-{name}" in self.department.instance.course_named:
                self.plan(events.Absence(f"rx-{name}", when[:10]))

    def undo(self):
        self.department.undo("planner", self.now)


def play(hospital, folder, seed, days=10, kills=0):
    """Returns how often the server gave each answer."""
    return Weeks(hospital, Path(folder), seed, kills).play(days)
