"""Check what plugins hand to the world, and guard what it hands back."""

import copy
import inspect
import math
import warnings
from collections.abc import Iterable, Iterator, Set
from typing import Any

import numpy as np

from agentepi.components.network import Network
from agentepi.components.population import Population
from agentepi.errors import InputError


class StateNumbers(np.ndarray):
    """An array of states that refuses names. A plain one would answer `== "I"` with False for everyone."""

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, str):
            raise InputError(f"world.state holds numbers, not names. Write world.is_in({other!r})")
        return np.asarray(self) == other

    def __ne__(self, other: Any) -> Any:
        return ~(self == other)

    def __setitem__(self, people: Any, value: Any) -> None:
        if not self.flags.writeable:
            raise InputError("world.state is for reading. To change it, write world.move(people, to)")
        super().__setitem__(people, value)


def state_numbers(states: np.ndarray) -> np.ndarray:
    """Return a copy of the engine's states, for reading only."""
    guarded = states.copy().view(StateNumbers)
    guarded.flags.writeable = False
    return guarded


def read_only(network: Network) -> Network:
    """Return a network whose arrays cannot be written, since other runs and arms share them."""
    network = copy.copy(network)
    for name, value in vars(network).items():
        if isinstance(value, np.ndarray):
            view = value.view()
            view.flags.writeable = False
            setattr(network, name, view)
    return network


def listed(names: str | Iterable[str] | None, everything: list[str]) -> list[str]:
    """Return a list of names from one name, from several, or from None for `everything`."""
    if names is None:
        return everything
    return [names] if isinstance(names, str) else list(names)


# People


def as_array(given: Any) -> np.ndarray:
    """Return any collection as an array. In it, a Person stands for their number."""
    if isinstance(given, np.ndarray) and given.dtype != object:
        return np.asarray(given)
    if isinstance(given, Set | Iterator):
        given = list(given)
    if (
        isinstance(given, list) and given and all(map(_is_person, given))
    ):  # NumPy is slow to see that they are no arrays
        return np.array([person.index for person in given])
    array = np.asarray(given)
    if array.dtype != object:
        return array
    items = [item.index if _is_person(item) else item for item in array.flat]
    if all(isinstance(item, int | np.integer) and not isinstance(item, bool) for item in items):
        return np.array(items, int).reshape(array.shape)
    return array


def _is_person(item: Any) -> bool:
    return isinstance(getattr(item, "index", None), int)


def mask(people: Any, size: int, may_be_load: bool = False) -> np.ndarray:
    """Return a new mask, from a mask or from people's numbers."""
    given = as_array(people)
    if given.dtype == bool and given.shape == (size,):
        return given.copy()
    chosen = np.zeros(size, bool)
    chosen[numbers(given, size, may_be_load)[0]] = True
    return chosen


def numbers(people: Any, size: int, may_be_load: bool = False) -> tuple[np.ndarray, bool]:
    """Return people's numbers, from a mask or from a list of them, and whether it was a list."""
    given = as_array(people)
    is_for_everyone = given.shape == (size,)
    if given.dtype == bool and is_for_everyone:
        return given.nonzero()[0], False
    wanted = f"people must be a mask of {size} truth values, or numbers from 0 to {size - 1}"
    if given.dtype.kind == "U":
        raise InputError(f"{wanted}. For a state use world.is_in, and for ids world.population.index")
    if not _is_whole(given, 0, size):
        if is_for_everyone:
            raise InputError(f"{wanted}. To make a mask of amounts, write `> 0` after them")
        raise InputError(wanted)
    if is_for_everyone and size > 2 and given.max() <= 1:
        raise InputError(f"{wanted}. To make a mask of these zeros and ones, write `> 0` after them")
    if is_for_everyone and _looks_like_amounts(given, may_be_load):
        _warn_in_plugin(
            "these whole numbers, one for each person, are taken for people's numbers. "
            "For a mask, write `> 0` after them; for a load, `.astype(float)`"
        )
    return given.astype(np.int64).ravel(), True


def _looks_like_amounts(given: np.ndarray, may_be_load: bool) -> bool:
    """Tell whether whole numbers, one for each person, repeat too often to be people's numbers.

    If everyone named somebody at random, nearly two thirds would be named. Where a load fits, any repeat will do.
    """
    named = int(np.count_nonzero(np.bincount(given.astype(np.int64))))
    if may_be_load:
        return named < len(given)
    return len(given) > 3 and 2 * named <= len(given)


def _warn_in_plugin(cause: str) -> None:
    """Warn at the line of the plugin that called."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "agentepi":
        frame = frame.f_back
        level += 1
    warnings.warn(cause, stacklevel=level)


# Whole numbers


def _is_whole(array: np.ndarray, lowest: int, below: int) -> bool:
    if not array.size:
        return True
    return array.dtype.kind in "iu" and array.min() >= lowest and array.max() < below


def whole(given: Any, lowest: int, below: int, what: str, hint: str = "") -> np.ndarray:
    """Return whole numbers from `lowest`, which is 0 or -1 for none, to just under `below`."""
    array = as_array(given)
    if not _is_whole(array, lowest, below):
        none = ", or -1 for none" if lowest < 0 else ""
        raise InputError(f"{what} must be a whole number from 0 to {below - 1}{none}{hint}")
    return array.astype(np.int64)


def sources(given: Any, size: int) -> np.ndarray:
    """Return the numbers of the people who infect others."""
    array = as_array(given)
    hint = ". To pick from a mask, use world.pick_contact" if array.dtype == bool else ""
    return whole(array, -1, size, "a source", hint)


def pairs(given: Any, size: int) -> np.ndarray:
    """Return a row of two people for each link."""
    ends = whole(given, 0, size, "each end of a link")
    if ends.size and (ends.ndim > 2 or ends.shape[-1:] != (2,)):
        raise InputError(f"pairs must have a row of two people for each link, but have the shape {ends.shape}")
    return np.ascontiguousarray(ends.reshape(-1, 2))


def for_each(given: np.ndarray, people: np.ndarray, is_listed: bool, size: int, what: str) -> np.ndarray:
    """Return a value for each of `people`: from one for all, one for each of them, or one for each person there is."""
    lists_everyone = is_listed and len(people) == size
    if given.shape == (size,) and not lists_everyone:
        return given[people]
    if given.shape not in ((), people.shape):
        wanted = f"one number, {len(people)} for these people, or {size} for everyone"
        raise InputError(f"the {what} must be {wanted}, but have the shape {given.shape}")
    return np.full(len(people), given)


# Amounts


def weights(given: Any, count: int) -> np.ndarray:
    """Return a weight for each of `count` links."""
    values = np.asarray(given, float)
    if values.shape not in ((), (count,)) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"the weight must be one number, or {count}: one for each pair, and not negative")
    return np.full(count, values)


def days(given: Any, name: str) -> float:
    """Return a length of time, which is more than 0 and may be infinite."""
    is_number = isinstance(given, int | float | np.integer | np.floating) and not isinstance(given, bool)
    if not is_number or math.isnan(given) or given <= 0:
        raise InputError(f"'{name}' must be one time of more than 0, but is {given!r:.40}")
    return float(given)


def amounts(given: Any, what: str, most: float, people: Population | None, time: float) -> np.ndarray:
    """Return one number from 0 to `most` or, if there are `people`, one for each of them."""
    values = np.asarray(given, dtype=float)
    if not values.ndim and 0 <= float(values) < most:
        return values
    if values.ndim and not (people and values.shape == (people.size,)):
        wanted = f"one number, or {people.size}: one for each person" if people else "one number"
        raise InputError(f"{what} must be {wanted}, but has the shape {values.shape}")
    wrong = np.flatnonzero(~(np.isfinite(values) & (values >= 0) & (values <= most)))
    if len(wrong):
        whose = f" for person '{people.ids[wrong[0]]}'" if people and values.ndim else ""
        allowed = "finite and not negative" if most == np.inf else f"from 0 to {most:g}"
        value = f"{values.flat[wrong[0]]:.12g}".replace("nan", "NaN")
        raise InputError(f"{what} must be {allowed}, but is {value}{whose} at time {time:g}")
    return values
