"""Put a scenario's states, measures and parameters in the words that its `labels` give them."""

from collections.abc import Sequence

from agentepi.analysis.measures import Measure
from agentepi.report import wording
from agentepi.report.wording import capital, quoted
from agentepi.scenario.labels import name_people
from agentepi.scenario.model import Scenario
from agentepi.scenario.parameters.definitions import PREFIX

_ADJECTIVES = ("ill", "sick", "dead", "immune", "infectious", "susceptible")


def _is_adjective(name: str) -> bool:
    return name in _ADJECTIVES or (name.isalpha() and name.endswith("ed") and not name.endswith(("eed", "bed")))


class Labels:
    """A label is used as it is written, except that a heading begins with a capital."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._labels = scenario.labels

    def of(self, name: str) -> str:
        """Return the label of a state, outcome, parameter or dotted key, or else its name."""
        return self._labels.get(name) or self._labels.get(name.removeprefix(PREFIX)) or name

    def parameter(self, name: str) -> str:
        """Name a parameter in a sentence."""
        return self._labels.get(name) or quoted(name)

    def states(self, states: Sequence[str]) -> str:
        """Name the people in some states, so that the words can follow "the peak of"."""
        if self._are_the_infectious(states):
            return "infectious people"
        return " + ".join(map(self._state, states))

    def _state(self, state: str) -> str:
        """Name one state. A label with a capital, such as "In hospital", is a title, and gets quotes."""
        label = self._labels.get(state, "")
        return quoted(label) if label[:1].isupper() else label or state

    def _are_the_infectious(self, states: Sequence[str]) -> bool:
        """Tell whether these are several states that only a modeller would know as the infectious ones."""
        listed_by_an_outcome = any(list(states) == tally.states for tally in self._scenario.tallies.values())
        return len(states) > 1 and not (self._scenario.prevalence or listed_by_an_outcome)

    def count(self, states: Sequence[str]) -> str:
        """Name the number of people in some states, as the subject of a verb in the singular."""
        words = self.states(states)
        return f"the number {'of' if self._reads_as_people(states) else 'in'} {words}"

    def _reads_as_people(self, states: Sequence[str]) -> bool:
        return self._are_the_infectious(states) or name_people(self._labels, states)

    def axis(self, states: Sequence[str]) -> str:
        """Name the number of people in some states on the axis of a figure."""
        if self._are_the_infectious(states):
            return "Infectious people"
        words = " + ".join(map(self.of, states))
        return capital(words) if any(state in self._labels for state in states) else f"People in {words}"

    def course(self, outcome: str, only_rises: bool) -> str:
        """Name the curve of an outcome over time. `only_rises` tells whether the count of its states never falls."""
        tally = self._scenario.tallies[outcome]
        if tally.kind in ("entries", "person_days") or (tally.kind == "final" and only_rises):
            return f"{self.heading(outcome)} so far"
        title = self.axis(tally.states)
        return f"{title}, counted in {self.measure(outcome)}" if tally.where else title

    def measure(self, measure: Measure | str, explained: bool = False) -> str:
        """Name a measure in a sentence, as in "the peak of I". `explained` spells out an outcome without a label."""
        name = measure if isinstance(measure, str) else measure.name
        is_state = name in self._scenario.states and name not in self._scenario.outcomes
        if name in self._labels and not is_state:
            return self._labels[name]
        if isinstance(measure, str):
            return self._outcome(name) if name in self._scenario.outcomes else self._column(name)
        match measure.role:
            case "outcome":
                return self._explained(name) if explained else self._outcome(name)
            case "peak":
                return f"the peak of {self.states(measure.states)}"
            case "level":
                return f"the endemic level of {self.states(measure.states)}"
            case "deaths":
                return "deaths" if self._scenario.dead else f"deaths ({' + '.join(measure.states)})"
            case "ending":
                return self._final(measure.states[0])
        return name

    def heading(self, measure: Measure | str) -> str:
        """Name a measure at the head of a column or a figure."""
        name = measure if isinstance(measure, str) else measure.name
        if name in self._scenario.outcomes and name not in self._labels:
            return capital(name)
        return capital(self.measure(measure).removeprefix("the "))

    def _outcome(self, name: str) -> str:
        """Name an outcome that has no label. A count of people that is called "infected" needs a noun."""
        tally = self._scenario.tallies.get(name)
        counts_people = tally is not None and tally.kind in ("final", "peak", "entries")
        return f"the number {name}" if counts_people and _is_adjective(name) else name

    def _column(self, name: str) -> str:
        state = name.removeprefix("final_")
        if name not in self._scenario.outcomes and state != name and state in self._labels:
            return f"{self._labels[state]} at the end"
        return wording.measure(name, self._scenario.outcomes)

    def _final(self, state: str) -> str:
        return f"the final number {'of' if self._reads_as_people([state]) else 'in'} {self._state(state)}"

    def _explained(self, name: str) -> str:
        tally = self._scenario.tallies.get(name)
        if tally is None:
            return name
        if tally.kind == "final" and set(tally.states) == set(self._scenario.dead) and not tally.where:
            return self._outcome(name)
        states = self.states(tally.states)
        if self._reads_as_people(tally.states):
            meanings = {
                "final": f"the final number of {states}",
                "entries": f"new {states}",
                "person_days": f"person-days of {states}",
                "time_above": f"days with over {tally.above} {states}",
            }
        else:
            meanings = {
                "final": f"the final number in {states}",
                "entries": f"entries into {states}",
                "person_days": f"person-days in {states}",
                "time_above": f"days with over {tally.above} in {states}",
            }
        meanings["peak"] = f"the peak of {states}"
        among = ", among those selected" if tally.where else ""
        return f"{self._outcome(name)} ({meanings[tally.kind]}{among})"
