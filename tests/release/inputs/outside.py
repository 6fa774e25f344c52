"""A user's own algorithm and daily policy. Between them they use all that a `Draft` offers."""


def shortest_first(draft, rounds=2):
    for course in sorted(draft.waiting(), key=lambda course: course.sessions * course.minutes):
        draft.book(course)
    for _ in range(rounds):
        if not draft.seconds_left():
            return
        before, saved = draft.rank(), draft.save()
        course = draft.random.choice(draft.instance.courses)
        draft.cancel(course)
        draft.book(course.name, earliest=course.release + 1)
        if draft.rank() > before:
            draft.restore(saved)


def emptiest_machine(draft, notice=30):
    for course in draft.waiting():
        day = max(draft.today, course.release)
        machine = max(sorted(course.machines), key=lambda machine: draft.free_minutes(machine, day))
        draft.book(course, latest=day + notice, machine=machine, reserve=0.1)
        if draft.start(course) is None:
            draft.book(course)
