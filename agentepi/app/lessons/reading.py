"""Read a lesson file or a bare scenario, and check it."""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from agentepi.app import bounds
from agentepi.app.lessons.lesson import BEDS_NEEDED, DAYS_OVER, Lesson, OpenedFile
from agentepi.app.lessons.lesson_keys import ChallengeKeys, LessonKeys
from agentepi.app.lessons.lockdowns import check_lockdowns, lockdowns_of
from agentepi.app.lessons.slider_checks import check_offline_values, check_sliders, with_possible_ranges
from agentepi.components.base import Intervention
from agentepi.components.keys import Context, Files
from agentepi.errors import InputError, unknown
from agentepi.experiment.experiment import Experiment
from agentepi.plugins.registry import Registry
from agentepi.scenario import bundled, yaml_text
from agentepi.scenario.document import Document, read_document
from agentepi.scenario.key_paths import value_at

LESSONS = (
    "epidemic",
    "lockdown",
    "periods",
    "households",
    "second-wave",
    "herd-immunity",
    "whom-to-protect",
    "challenge",
)
OWN = "own"  # This is the key of the file that was named on the command line.
STUDY = "study-"  # The key of a bundled study starts with this.
OPENED = "file-"  # The key of a file that was opened on the page starts with this.

_NOT_PLAYED = ("sweep", "precision", "observers", "runs", "search", "fit", "follow")
_TIMING_KEYS = ("start", "end", "duration", "when", "until", "repeat")


@cache
def built_in(name: str) -> Lesson:
    """Return one of LESSONS. The tests try their sliders' values, so that the server need not at each start."""
    return _lesson(name, read_document(Path(__file__).parent / f"{name}.yaml"))


@cache
def study(name: str) -> Lesson:
    """Return a bundled scenario as a lesson."""
    return _lesson(STUDY + name, read_document(bundled.paths()[name]))


def is_study(key: str) -> bool:
    """Tell whether a key is that of a bundled scenario."""
    return key.startswith(STUDY) and key.removeprefix(STUDY) in bundled.paths()


def from_teacher(source: str) -> Lesson:
    """Read a file or a bundled scenario that was named on the command line. It may name files and plugins."""
    file = read_document(source)
    return _with_tried_sliders(_lesson(OWN, file), file)


def from_visitor(text: str, name: str) -> Lesson:
    """Read a file that was opened on the page. Its key comes from its text, so an address finds it again."""
    bounds.check_text(text)
    data, lines = yaml_text.parse(text.removeprefix("\ufeff").replace("\r\n", "\n"), Path(name))
    if not isinstance(data, dict):
        raise InputError("this file holds no keys, so it is not a scenario", name)
    key = OPENED + hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]
    file = Document(data, Path(), name, lines)
    return _with_tried_sliders(_lesson(key, file, OpenedFile(name, text)), file)


def _with_tried_sliders(lesson: Lesson, file: Document) -> Lesson:
    if not lesson.script.question:
        return lesson  # A bare scenario may be huge, and has a slider for every number. Trying all would take long.
    with file.placing():
        lesson = with_possible_ranges(lesson)
        check_offline_values(lesson)
    return lesson


def _lesson(key: str, file: Document, opened_file: OpenedFile | None = None) -> Lesson:
    is_trusted = opened_file is None
    if not file.data.keys() & {"question", "scenario"}:
        return _checked(Lesson(key, _experiment(file, is_trusted), LessonKeys.model_validate({}), opened_file), file)

    with file.placing():
        _script(file, Context(Registry(), Files(file.folder)))  # Its slips are told before those of the scenario.
        scenario = _scenario_in(file, is_trusted)
    experiment = _experiment(scenario, is_trusted)
    with file.placing():
        script = _script(file, experiment.variant(0, experiment.arms[0]).context)
    if script.challenge:
        experiment = _with_challenge_outcomes(experiment, script.challenge)
    return _checked(Lesson(key, experiment, script, opened_file), file)


def _experiment(scenario: Document, is_trusted: bool) -> Experiment:
    """Read a scenario without the keys that only a study of many runs has a use for."""
    data = {key: value for key, value in scenario.data.items() if key not in _NOT_PLAYED}
    if isinstance(data.get("labels"), dict):
        dropped = _names_in(scenario.data, "sweep") + _names_in(scenario.data, "fit", "observe")
        data["labels"] = {name: words for name, words in data["labels"].items() if name not in dropped}
    played = replace(scenario, data=data)
    if is_trusted:
        return Experiment(played)
    with scenario.placing():
        bounds.check_written(scenario.data)
    experiment = Experiment(played, bounds.NoFiles(Path()))
    bounds.check_work(experiment)
    return experiment


def _names_in(data: dict[str, Any], *path: str) -> list[str]:
    """Return the keys of the mapping at a path, or none if there is no mapping."""
    found = value_at(data, path)
    return list(found) if isinstance(found, dict) else []


def _script(file: Document, context: Context) -> LessonKeys:
    """Validate the lesson's own keys. If `context` knows the scenario, the names of states are checked too."""
    given = {key: value for key, value in file.data.items() if value is not None}
    sliders = given.get("sliders", [])
    if isinstance(sliders, list):
        given["sliders"] = dict.fromkeys(map(str, sliders))
    script = LessonKeys.model_validate(given, context=context)
    for key in ("question", "scenario"):
        if not getattr(script, key):
            raise InputError(f"a lesson needs the key '{key}'. 'agentepi new lesson' writes one to start from")
    return script


def _scenario_in(file: Document, is_trusted: bool) -> Document:
    """Return the scenario that a lesson file holds or names."""
    given = file.data["scenario"]
    if isinstance(given, dict):
        lines = {path[1:]: line for path, line in file.lines.items() if path[:1] == ("scenario",)}
        return Document(given, file.folder, file.file, lines)
    if not isinstance(given, str):
        raise InputError("expected the keys of a scenario, or the name of its file", key=("scenario",))
    with file.placing("scenario"):
        if is_trusted and given in bundled.paths() and not (file.folder / given).is_file():
            return read_document(bundled.paths()[given])
        files = Files(file.folder) if is_trusted else bounds.NoFiles(file.folder)
        files.find(given)
        return read_document(file.folder / files.spelling(given))


def _with_challenge_outcomes(experiment: Experiment, challenge: ChallengeKeys) -> Experiment:
    """Put the outcomes that a challenge is scored by in front of the scenario's own."""
    data = experiment.document.data
    outcomes = {
        BEDS_NEEDED: {"peak": challenge.state},
        DAYS_OVER: {"time_above": {"state": challenge.state, "above": challenge.beds}},
    }
    for name, outcome in (data.get("outcomes") or {}).items():
        outcomes.setdefault(name, outcome)
    return Experiment(replace(experiment.document, data={**data, "outcomes": outcomes}), experiment.files)


def _checked(lesson: Lesson, file: Document) -> Lesson:
    """Refuse a lesson whose keys do not fit its scenario."""
    with file.placing("lockdown"):
        _check_button(lesson)
    with file.placing():
        _check_names(lesson)
        _check_challenge(lesson)
        check_sliders(lesson)
    for number, days in enumerate(lesson.script.offline.lockdowns or ()):
        with file.placing("offline", "lockdowns", number):
            check_lockdowns(lesson, lockdowns_of(days), "this choice")
    return lesson


def _check_button(lesson: Lesson) -> None:
    keys = lesson.script.lockdown
    if not isinstance(keys, dict):
        return
    for key in _TIMING_KEYS:
        if key in keys:
            raise InputError("the class decides when to lock down, so leave this out", key=(key,))
    Intervention.model_validate({**keys, "type": "lockdown"}, context=lesson.plan.context)


def _check_names(lesson: Lesson) -> None:
    known = [*lesson.plan.states, *lesson.plan.outcomes]
    for name in lesson.script.words:
        if name not in known:
            raise InputError(unknown("state or outcome", name, known), key=("words", name))
    if lesson.script.plans and len(lesson.experiment.arms) < 2:
        raise InputError("the plans are the scenario's arms, so it needs two or more", key=("plans",))


def _check_challenge(lesson: Lesson) -> None:
    if not lesson.script.challenge:
        return
    if lesson.script.sliders or lesson.experiment.document.data.get("arms"):
        raise InputError("a challenge is the same for everyone, so it has no sliders and no arms", key=("challenge",))
    if not lesson.lockdown:
        raise InputError("a challenge needs a lockdown", key=("challenge",))
