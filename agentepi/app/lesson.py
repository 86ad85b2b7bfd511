"""A scenario as the page offers it: one of the four lessons, a bundled study, the teacher's file, or a visitor's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from agentepi.app import bounds
from agentepi.builtin.interventions import Lockdown
from agentepi.errors import InputError
from agentepi.plugin.keys import Files
from agentepi.scenario import bundled, yaml_text
from agentepi.scenario.document import Document, read_document
from agentepi.scenario.experiment import Experiment

LESSONS = ("lockdown", "periods", "households", "second-wave")
_FOLDER = Path(__file__).parent / "lessons"
_NOT_PLAYED = ("sweep", "precision", "observers", "runs")
_HOMES = ("home", "house", "family")
_STATE_WORDS = {
    "S": "Susceptible",
    "E": "Exposed",
    "I": "Infectious",
    "R": "Recovered",
    "D": "Dead",
    "V": "Vaccinated",
}


@dataclass(frozen=True, eq=False)
class Lesson:
    """Visitors share it, so it never changes. `script` holds a lesson's texts, its `lockdown` and its `sliders`."""

    experiment: Experiment
    script: Mapping[str, Any] = field(default_factory=dict)
    is_trusted: bool = True

    @property
    def title(self) -> str:
        return self.experiment.scenario.name or Path(self.experiment.document.file or "Scenario").stem

    @property
    def seed(self) -> int:
        return self.experiment.scenario.seed or 0

    @cached_property
    def people(self) -> int:
        return self.experiment.case(0, self.first_arm).population.size

    @cached_property
    def first_arm(self) -> str:
        """The arm that is played at first. If the scenario asks about a lockdown, that is left to the class."""
        return self.experiment.arms[0] if self._own_lockdowns() else self.experiment.arms[:2][-1]

    @cached_property
    def lockdown(self) -> dict[str, Any] | None:
        """What the button does: the lesson's or the scenario's own lockdown, or else everything closes but home."""
        if "lockdown" in self.script:
            return {"compliance": 1, **self.script["lockdown"]}
        for own in self._own_lockdowns():
            return own.model_dump(include={"close", "instead", "compliance"}, exclude_none=True)
        layers = list(self.experiment.scenario.layers)
        if len(layers) < 2:
            return {"close": layers, "compliance": 0.5} if layers else None
        home = next((name for name in layers if any(word in name.lower() for word in _HOMES)), layers[-1])
        return {"close": [name for name in layers if name != home], "instead": home, "compliance": 1}

    def _own_lockdowns(self) -> list[Lockdown]:
        arms = self.experiment.scenario.arms.values()
        return [each for arm in arms for each in arm.interventions if isinstance(each, Lockdown)]


def state_words(state: str) -> str:
    return _STATE_WORDS.get(state, state)


@cache
def built_in(name: str) -> Lesson:
    path = _FOLDER / f"{name}.yaml"
    script = yaml_text.parse(path.read_text(encoding="utf-8"), path)[0]
    return Lesson(Experiment(Document(script["scenario"], _FOLDER)), script)


@cache
def study(name: str) -> Lesson:
    return from_teacher(str(bundled.paths()[name]))


def from_teacher(source: str) -> Lesson:
    """A file or a bundled scenario. It may name files and plugins."""
    return Lesson(_playable(read_document(source), None))


def from_visitor(text: str, name: str) -> Lesson:
    bounds.check_text(text)
    data, lines = yaml_text.parse(text.removeprefix("\ufeff"), Path(name))
    if not isinstance(data, dict):
        raise InputError("this file holds no keys, so it is no scenario", name)
    document = Document(data, Path(), name, lines)
    with document.placing():
        bounds.check_written(data)
    return Lesson(_playable(document, bounds.NoFiles(Path())), is_trusted=False)


def _playable(document: Document, files: Files | None) -> Experiment:
    data = {key: value for key, value in document.data.items() if key not in _NOT_PLAYED}
    return Experiment(replace(document, data=data), files)
