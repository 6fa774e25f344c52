"""Who is who, in the waiting list and the bookings."""

from rtsched.formats.clinic.sources import SourceTable
from rtsched.formats.names import folded, likeness
from rtsched.formats.table import from_literal
from rtsched.formats.text import quoted


class Patients:
    """Gives each patient one spelling, the first that is met, whatever the case and spacing of the others."""

    def __init__(self, courses: SourceTable) -> None:
        self._spellings: dict[str, str] = {}
        self._alike: dict[str, str] = {}
        self._remarks = courses.remarks
        self._of_course: dict[str, str] = {}
        for row in courses.table.rows:
            if (course := courses.text(row, "course")) and (patient := courses.text(row, "patient")):
                self._of_course[course] = patient
                self._of_course.setdefault(folded(course), patient)
        self._listed = set(map(folded, self._of_course.values()))

    def spelling(self, name: str) -> str:
        if folded(name) not in self._spellings:
            self._spellings[folded(name)] = name
            if (other := self._alike.setdefault(likeness(name), name)) != name:
                cause = "differ only in accents or leading zeros, and are taken for two people"
                self._remarks.note_alike(cause, f"patients {quoted(other)} and {quoted(name)} {cause}")
        return self._spellings[folded(name)]

    def of_booking(self, bookings: SourceTable, row: int) -> str:
        """The patient in the booking's row, else in its course's row; "" if neither names one."""
        stated = from_literal(bookings.text(row, "patient"))
        course = from_literal(bookings.text(row, "course"))
        on_list = self._of_course.get(course) or self._of_course.get(folded(course), "")
        if on_list and folded(stated) not in self._listed and likeness(stated) == likeness(on_list):
            stated = on_list  # Under the course's own name, only the export's spelling differs.
        if stated and on_list and folded(stated) != folded(on_list):
            bookings.remarks.note_alike(
                "another patient",
                f"{bookings.at(row, 'patient')}: {quoted(stated)} is not the patient of course "
                f"{quoted(course)} in the waiting list, {quoted(on_list)}; "
                'if the column means something else, set patient = "" under [bookings.columns]',
            )
        return self.spelling(stated or on_list)
