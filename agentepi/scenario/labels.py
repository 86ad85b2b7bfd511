"""Tell how the labels of a scenario's states can be used in a sentence."""

from collections.abc import Mapping, Sequence


def name_people(labels: Mapping[str, str], states: Sequence[str]) -> bool:
    """Tell whether the labels of all these states name the people in them, as "infectious people" does.

    Such a label begins in lower case. One with a capital, such as "In hospital", is the title of the state.
    """
    return all(labels.get(state, "")[:1].islower() for state in states)
