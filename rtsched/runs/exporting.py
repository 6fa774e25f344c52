"""`rtsched export`: a stored run's schedule as files."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rtsched.execution.progress import SILENT, ProgressCallback
from rtsched.formats.export.as_csv import as_csv
from rtsched.formats.export.as_icalendar import as_icalendar
from rtsched.formats.export.as_xlsx import as_xlsx
from rtsched.formats.export.selection import Selection
from rtsched.problem.errors import InputError
from rtsched.problem.limits import require_choice
from rtsched.runs.department_run import exported_plan, is_department, is_input_of
from rtsched.runs.editing import open_plan
from rtsched.storage.folder import Folder
from rtsched.storage.reader import StoredRun

WRITERS = {"csv": as_csv, "xlsx": as_xlsx, "ics": as_icalendar}
_ENDINGS = {kind: kind for kind in WRITERS} | {"fhir": "fhir.json"}
STEM = "appointments"


def export_run(
    location: str,
    out: str | None,
    formats: Sequence[str],
    force: bool,
    progress: ProgressCallback = SILENT,
    **choice: Any,
) -> tuple[list[str], Selection]:
    """Write a stored run's appointments in each format, and return the files' paths and what they hold.

    `location` is a run, a department, or a run's edited appointments, beside which the other formats then go.
    Nothing is written if any file would replace another without `force`. `choice` goes to `Selection`.
    """
    if is_department(location):
        plan, choice["since"] = exported_plan(location, choice.get("since"), choice.get("until"))
    else:
        plan = open_plan(location)
    stored = plan.run
    for line in plan.notes:
        progress.note(line)
    home = (os.path.dirname(location) or ".") if plan.is_edited else location
    folder, names = _targets(out or home, formats, stored.instance.is_clinic)
    if plan.is_edited and out is None and not formats:
        names = {kind: name for kind, name in names.items() if name != os.path.basename(location)}
    selection = Selection(
        stored.instance,
        plan.schedule,
        stored.summary["started"],
        stored.clashes(),
        briefing=stored.briefing,
        revision=plan.revision,
        pinned=plan.pinned,
        run_id=stored.id,
        **choice,
    )
    if "xlsx" in names and stored.instance.is_clinic and (selection.late() or selection.unassigned()):
        selection = replace(selection, why=_why(selection))
    writers: dict[str, Callable[[Selection], bytes]] = {
        **WRITERS,
        "fhir": partial(_as_fhir, location=location, run=stored),
    }
    files = {name: writers[kind](selection) for kind, name in names.items()}
    paths = [os.path.join(folder.location, name).removeprefix("./") for name in files]
    for path, (name, data) in zip(paths, files.items(), strict=True):
        if is_department(location) and is_input_of(location, path):
            raise InputError(f"{path}: is one of the department's tables; name another file with --out")
        if not force and folder.holds(name) and folder.read(name) != data:
            raise InputError(f"{path}: is there already; name another with --out, or replace it with --force")
    for name, data in files.items():
        folder.write(name, data)
    return paths, selection


def _as_fhir(selection: Selection, location: str, run: StoredRun) -> bytes:
    from rtsched.formats.clinic.files import ClinicFiles  # No other export reads the clinic's file.
    from rtsched.formats.clinic.stated import stored_settings
    from rtsched.formats.export.as_fhir import as_fhir
    from rtsched.runs.department_tables import CLINIC_FILE
    from rtsched.runs.offer import input_file

    if not run.instance.is_clinic:
        raise InputError("FHIR needs dates, and this run has day numbers only; export csv or xlsx")
    if is_department(location):
        clinic = ClinicFiles(os.path.join(os.path.expanduser(location), CLINIC_FILE)).settings
    else:
        clinic = stored_settings(run.instance, partial(input_file, run))
    return as_fhir(selection, clinic.fhir)


def _why(selection: Selection) -> dict[str, tuple[str, str]]:
    from rtsched.planning.explain.causes import explain  # It loads the search, which no other export needs.

    calendar = selection.instance.calendar
    explanations = explain(selection.instance, selection.schedule, briefing=selection.briefing)
    return {
        name: (explanation.why(), explanation.what_would_help(calendar))
        for name, explanation in explanations.items()
    }


def _targets(out: str, formats: Sequence[str], has_dates: bool) -> tuple[Folder, dict[str, str]]:
    """The folder, and the name of each format's file. `out` is a file if it ends as one of them does."""
    formats = [{"ical": "ics", "icalendar": "ics"}.get(kind.lower(), kind.lower()) for kind in formats]
    for kind in formats:
        require_choice("--format", kind, tuple(_ENDINGS))
    parent, name = os.path.split(out)
    ending = os.path.splitext(name)[1][1:].lower()
    ending = (
        "fhir" if ending == "json" and (name.lower().endswith(".fhir.json") or "fhir" in formats) else ending
    )
    if ending in _ENDINGS and not os.path.isdir(out):
        if set(formats) - {ending}:
            raise InputError(f"{out}: names a {ending} file, and --format asks for {', '.join(formats)}")
        return Folder(parent or "."), {ending: name}
    if os.path.isfile(out):
        raise InputError(f"{out}: --out needs a folder, or a file that ends in .csv, .xlsx or .ics")
    usual = ["csv", "xlsx", "ics"] if has_dates else ["csv", "xlsx"]
    return Folder(out), {kind: f"{STEM}.{_ENDINGS[kind]}" for kind in formats or usual}
