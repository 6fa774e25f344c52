"""From opening hours to shifts, and from the hours at which a patient can come to the shifts within them."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from rtsched.formats.clinic.files import ClinicFiles
from rtsched.formats.clinic.hours import MachineHours, Week
from rtsched.formats.clinic.phrases import Stretch, Windows
from rtsched.problem.limits import MAX_SHIFTS
from rtsched.problem.machine import Shift

_Opening = tuple[int, int, bool, frozenset[int] | None]
"""From, to, whether it is overtime, and who may use it."""


def machine_weeks(files: ClinicFiles, wishes: Iterable[Windows], shortest: int) -> dict[str, Week]:
    """Each machine's shifts, cut where patients' hours begin and end, but no closer than `shortest`."""
    edges = Counter((day, edge) for windows in wishes for day, hours in sorted(windows) for edge in hours)
    days = []
    weeks = {name: MachineHours(files, name).week() for name in files.settings.machines}
    for weekday in range(7):
        openings = {
            name: [(one.start, one.end, one.overtime, one.categories) for one in week[weekday]]
            for name, week in weeks.items()
        }
        times = [time for day in openings.values() for start, end, *_ in day for time in (start, end)]
        cuts: list[int] = []
        for (day, edge), _ in edges.most_common():
            is_inside = day == weekday and min(times, default=0) < edge < max(times, default=0)
            if is_inside and len(cuts) < MAX_SHIFTS // 3 and all(abs(edge - cut) >= shortest for cut in cuts):
                cuts.append(edge)
        days.append(_numbered(openings, sorted(cuts)))
    return {name: tuple(day[name] for day in days) for name in files.settings.machines}


def shifts_within(windows: Windows, weeks: Iterable[Week]) -> frozenset[tuple[int, int]]:
    """The (weekday, shift number) pairs that lie within the windows, on each of these machines."""
    fits: dict[tuple[int, int], bool] = {}
    for week in weeks:
        for weekday, shifts in enumerate(week):
            hours = [stretch for day, stretch in windows if day == weekday]
            for shift in shifts:
                fits[weekday, shift.number] = fits.get((weekday, shift.number), True) and _covers(
                    hours, shift
                )
    return frozenset(pair for pair, fit in fits.items() if fit)


def _covers(hours: list[Stretch], shift: Shift) -> bool:
    reached = shift.start
    for start, end in sorted(hours):
        if start <= reached:
            reached = max(reached, end)
    return reached >= shift.end


def _numbered(openings: dict[str, list[_Opening]], cuts: list[int]) -> dict[str, tuple[Shift, ...]]:
    """One weekday's shifts. A number stands for the same part of the day on every machine."""
    keyed: dict[str, dict[tuple[int, int], _Opening]] = {}
    for name, day in openings.items():
        keyed[name] = {}
        in_part = Counter[int]()
        for opens, closes, overtime, categories in day:
            for start, end in pairwise([opens, *(cut for cut in cuts if opens < cut < closes), closes]):
                part = bisect_right(cuts, start)
                in_part[part] += 1
                keyed[name][part, in_part[part]] = (start, end, overtime, categories)
    keys = sorted({key for shifts in keyed.values() for key in shifts})
    return {
        name: tuple(Shift(keys.index(key) + 1, *opening) for key, opening in shifts.items())
        for name, shifts in keyed.items()
    }
