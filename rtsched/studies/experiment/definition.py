"""An experiment's file, read and checked, with its instances and the list of its trials."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from rtsched.formats.instance_json import instance_hash
from rtsched.formats.text import quoted
from rtsched.formats.toml_file import TomlFile
from rtsched.problem.errors import InputError
from rtsched.problem.limits import require_range
from rtsched.problem.objective import Objective, Score
from rtsched.search.settings import SearchSettings
from rtsched.studies.experiment.best_known import read_best_known
from rtsched.studies.experiment.keywords import ExperimentFile
from rtsched.studies.experiment.methods import Method, list_methods
from rtsched.studies.experiment.spec import ExperimentSpec
from rtsched.studies.experiment.trial import Case, Trial
from rtsched.studies.generator import generate
from rtsched.studies.sources import InstanceReader, NoMatch
from rtsched.wording.objectives import urgency_warning

MAX_TRIALS = 1_000_000


@dataclass(frozen=True)
class Experiment:
    """What to run: each method on each case, once for each seed."""

    file: TomlFile
    spec: ExperimentSpec
    cases: list[Case]
    methods: list[Method]
    best_known: dict[str, Score]
    warnings: list[str]

    @property
    def title(self) -> str:
        return self.spec.title or Path(self.file.path).stem.encode(errors="replace").decode()

    @cached_property
    def trials(self) -> list[Trial]:
        repeats = [
            (case, method, method.seeds or case.seeds) for case in self.cases for method in self.methods
        ]
        require_range("the number of trials", sum(seeds for *_, seeds in repeats), 1, MAX_TRIALS)
        return [
            Trial(case, method, repeat) for case, method, seeds in repeats for repeat in range(1, seeds + 1)
        ]


def read_experiment(
    path: Path | None,
    instance_folder: Path | None = None,
    data: Path | None = None,
    keywords: Mapping[str, Any] | None = None,
) -> Experiment:
    """Read and check an experiment's file, and read or generate its instances. `keywords` win over it."""
    file = ExperimentFile(path, keywords or {})
    path = Path(file.path)
    spec = file.read(ExperimentSpec)
    methods = list(list_methods(spec, file))
    reader = InstanceReader(instance_folder or path.parent, data)
    cases = list(_cases(spec, file, reader, methods[0].settings, is_folder_given=bool(instance_folder)))
    _require_distinct((method.name for method in methods), f"{path}: two methods")
    _require_distinct((case.name for case in cases), f"{path}: two instances")
    _require_valid_sections(spec, file, cases, methods)
    known = {}
    warnings = reader.notes + ([] if instance_folder else _substitution_warnings(spec))
    if spec.objective is None:
        warnings += urgency_warning((case.instance for case in cases), 'objective = "weighted"')
    if spec.best_known is not None:
        if any(case.instance.objective != Objective() for case in cases):
            raise InputError(f"{file.place('best_known')}: goes only with the plain count objective")
        known = read_best_known(reader.folder / spec.best_known, {case.name for case in cases})
        if absent := [case.name for case in cases if case.name not in known]:
            warnings.append(f"Instances not in {spec.best_known}: {len(absent)}, such as {absent[0]}.")
    return Experiment(file, spec, cases, methods, known, warnings)


def _cases(
    spec: ExperimentSpec,
    file: ExperimentFile,
    reader: InstanceReader,
    goal: SearchSettings,
    is_folder_given: bool,
) -> Iterator[Case]:
    for number, source in enumerate(spec.instances):
        try:
            if number in file.instances:
                instances = [file.instances[number]]
            elif source.generate is not None and not (source.file and is_folder_given):
                instances = [generate(source.generate, Path(file.path).parent)]
            else:
                instances = list(reader.matching(str(source.file)))
            for found in instances:
                instance = goal.applied_to(replace(found, name=source.name or found.name))
                yield Case(instance, instance_hash(instance), source.seeds or spec.seeds)
        except InputError as error:
            is_lost = isinstance(error, NoMatch) and not is_folder_given
            advice = "; name the folder of instances with --instances" if is_lost else ""
            raise InputError(f"{file.place('instances', number)}: {error}{advice}") from None


def _substitution_warnings(spec: ExperimentSpec) -> list[str]:
    files = ", ".join(source.file for source in spec.instances if source.file and source.generate)
    advice = "To use the files, name their folder with --instances."
    warning = f"Generated instances stand in for {files}. They differ, and so will the results. {advice}"
    return [warning] if files else []


def _require_distinct(names: Iterable[str], which: str) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"{which} are called {quoted(name)}; give each a name of its own")


def _require_valid_sections(
    spec: ExperimentSpec, file: TomlFile, cases: list[Case], methods: list[Method]
) -> None:
    """Refuse a table or figure that names something unknown, before hours are spent on trials."""
    method_names = dict.fromkeys(name for method in methods for name in (method.family, method.name))
    case_names = [case.name for case in cases]
    for number, section in enumerate(spec.exhibits):
        _require_among(section.methods, method_names, file.place("exhibits", number, "methods"))
        _require_among(section.instances, case_names, file.place("exhibits", number, "instances"))
        first = section.methods[0] if section.methods else methods[0].family
        if section.kind == "grid" and not any(
            len(method.point) == 1 for method in methods if method.family == first
        ):
            raise InputError(f"{file.place('exhibits', number)}: needs a first method with a one-way grid")


def _require_among(names: list[str], known: Collection[str], place: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{place}: there is no {quoted(name)}; there are {', '.join(list(known)[:20])}")
