"""A scenario as it was written, and where each of its keys came from."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from pydantic import ValidationError

from agentepi import limits
from agentepi.components.base import Component
from agentepi.components.dates import written
from agentepi.components.keys import Amount, Keys, as_name
from agentepi.errors import InputError, KeyPath, unknown
from agentepi.inputs import read_text
from agentepi.scenario import bundled, yaml_text
from agentepi.scenario.formula_faults import as_formula, with_values
from agentepi.scenario.key_paths import dotted, holds, path_of, replaced, value_at, written_part
from agentepi.scenario.messages import first_fault, with_key

Source = str | PathLike[str] | Mapping[str, Any]
Origin = KeyPath | str  # the key that asked for a value, such as a sweep's, or the words of a flag


@dataclass(frozen=True)
class Document:
    """A scenario's plain data, with all that is needed to give a fault in it a place.

    It never changes. Setting a value makes a new document, which shares the rest of the data with the old one.
    """

    data: dict[str, Any]
    folder: Path  # from which its files are found
    file: str | None = None
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    origins: dict[KeyPath, Origin] = field(default_factory=dict)  # for values that were set from elsewhere
    classes: tuple[Any, ...] = ()  # the plugins that came as Python objects
    aliases: Sequence[Sequence[KeyPath]] = ()  # the places that each YAML anchor fills
    twins: tuple[tuple[KeyPath, KeyPath], ...] = ()  # a value that was set, and another that shared its anchor
    added: tuple[KeyPath, ...] = ()  # the parameters that were set, though not written
    parameters: Mapping[str, float] = field(default_factory=dict)  # the values that its formulas were given
    varied: Mapping[str, float] = field(default_factory=dict)  # those of them that were drawn or tried
    faulty: Mapping[str, InputError] = field(default_factory=dict)  # the columns of `draws` that hold no numbers
    run: int | None = None  # for which they were drawn

    def with_value(self, key: str, value: Any, origin: Origin) -> "Document":
        """Return a copy with one dotted key set."""
        classes = list(self.classes)
        try:
            data, path = replaced(self.data, key, _plain(value, classes, (key,)))
        except InputError as error:
            if isinstance(origin, str):
                raise InputError(error.cause, origin) from None
            raise self.placed(InputError(error.cause, key=origin)) from None
        origins = {**self.origins, path: origin}
        twins = self.twins + tuple((path, other) for other in self._sharing(path))
        added = self.added
        if path[0] == "parameters" and len(path) > 1 and value_at(self.data, path[:2]) is None:
            added += (path[:2],)
        return replace(self, data=data, origins=origins, classes=tuple(classes), twins=twins, added=added)

    def path_set_by(self, key: str) -> KeyPath | None:
        """Return where a dotted key has put its value, or None if an arm or a sweep has set another over or in it."""
        try:
            path = path_of(self.data, key)
        except InputError:
            return None
        if path not in self.origins or self.origins[path][0] == "arms":
            return None
        for other, origin in self.origins.items():
            overlaps = other != path and (holds(other, path) or holds(path, other))
            if overlaps and not isinstance(origin, str):
                return None
        return path

    def _sharing(self, path: KeyPath) -> Iterator[KeyPath]:
        """Yield the other places that have this one's value through an anchor."""
        for places in self.aliases:
            for around in places:
                if not holds(around, path):
                    continue
                value = value_at(self.data, path)
                others = [place + path[len(around) :] for place in places if place != around]
                yield from (other for other in others if value is not None and value_at(self.data, other) is value)

    def unchanged_twins(self) -> list[str]:
        """Return a warning for each value that was changed in only one of the places that share it."""
        warnings = []
        for path, other in dict.fromkeys(self.twins):
            if any(holds(changed, other) for changed in self.origins):
                continue
            value = yaml_text.on_one_line(value_at(self.data, other))
            warnings.append(
                f"'{dotted(path)}' is changed, but '{dotted(other)}' only shares its YAML anchor, "
                f"and stays {value:.60}."
            )
        return warnings

    def without_overruled_sweeps(self) -> "Document":
        """Return a copy without the sweep of each key that a flag or a program has given a value."""
        sweep = self.data.get("sweep")
        given = {path: origin for path, origin in self.origins.items() if isinstance(origin, str)}
        if not isinstance(sweep, dict) or not given:
            return self
        kept = dict(sweep)
        for key in sweep:
            try:
                swept = path_of(self.data, key)
            except InputError:
                continue  # the sweep itself will say what is wrong with it
            for path, origin in given.items():
                if path == swept or (holds(path, swept) and value_at(self.data, swept) is not None):
                    kept.pop(key, None)
                elif holds(swept, path):
                    raise InputError(f"the sweep of '{key}' would replace this value. Set all of '{key}'", origin)
        return replace(self, data={**self.data, "sweep": kept})

    def placed(self, error: InputError) -> InputError:
        """Return the error with its file and line. For a value that was set, they are those of what set it."""
        if error.file:
            return error
        key = written_part(self.data, error.key)
        is_unwritten = bool(self.lines) and key not in self.lines
        for path, origin in reversed(self.origins.items()):
            if holds(path, key) or (is_unwritten and holds(key, path)):
                if isinstance(origin, str):
                    return InputError(error.cause, origin, key=key)
                return InputError(error.cause, self.file, self._line(origin), key)
        return InputError(error.cause, self.file, self._line(key), key)

    @contextmanager
    def placing(self, *key: str | int) -> Iterator[None]:
        """Give every input error inside its place, taking its own key to lie under `key`."""
        try:
            yield
        except (InputError, ValidationError) as error:
            fault = first_fault(error) if isinstance(error, ValidationError) else error
            if not fault.file:
                whole = with_key(fault, (*key, *fault.key))
                if not fault.is_explained:
                    whole = self._explained(whole)
                fault = self.placed(whole)
                fault.is_explained = True
            raise fault from error.__cause__

    def _explained(self, error: InputError) -> InputError:
        """Add what the parameters have to do with a fault."""
        given = value_at(self.data, written_part(self.data, error.key))
        if isinstance(given, str) and "$" in given and error.key[0] != "parameters":
            return as_formula(error, given, self.parameters, self.faulty)
        return InputError(with_values(error.cause, given, self.parameters, self.varied, self.run), key=error.key)

    def _line(self, key: KeyPath) -> int | None:
        """Return the line of a key, or of the nearest one above it that is written."""
        while key and key not in self.lines:
            key = key[:-1]
        return self.lines[key] if key else None


def read_document(source: Source) -> Document:
    """Read a mapping, a file, the scenario in a folder, or a bundled scenario by its name."""
    if isinstance(source, Mapping):
        classes: list[Any] = []
        data = _plain(source, classes)
        return Document(data, Path.cwd(), classes=tuple(classes))
    path = _file_named_by(source)
    if path.stat().st_size > limits.YAML_BYTES:
        cause = f"a scenario may have {limits.YAML_BYTES // 2**20} MB at most. Put long lists into their own files"
        raise InputError(cause, path)
    data, lines, aliases = yaml_text.parse_with_aliases(read_text(path), path)
    if not isinstance(data, dict):
        found = "is empty" if data is None else "holds no keys"
        raise InputError(f"this file {found}, so it is not a scenario. 'agentepi new' writes one to start from", path)
    return Document(data, path.resolve().parent, str(path), lines, aliases=aliases)


def _file_named_by(source: str | PathLike[str]) -> Path:
    path = Path(source)
    if path.is_file():
        return path
    if str(source) in bundled.paths():
        return bundled.paths()[str(source)]
    if (path / "scenario.yaml").is_file():
        return path / "scenario.yaml"
    if not path.exists():
        nearby = [*bundled.paths(), *path.parent.glob("*.y*ml")]
        raise InputError(unknown("scenario file or bundled scenario", source, nearby))
    return path  # reading it says what is wrong


def _plain(value: Any, classes: list[Any], path: KeyPath = ()) -> Any:
    """Return Python's values as YAML would give them. Graphs and tables stay, and plugins are added to `classes`."""
    if len(path) > limits.YAML_DEPTH:
        raise InputError(f"the scenario is nested more than {limits.YAML_DEPTH} levels deep")
    if isinstance(value, Component):
        classes.append(type(value))
        value = {"type": value.type, **_given_keys(value)}
    elif isinstance(value, Keys):
        value = _given_keys(value)
    if isinstance(value, Mapping):
        return {str(as_name(key)): _plain(child, classes, (*path, key)) for key, child in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(child, classes, (*path, 0)) for child in value]
    if isinstance(value, np.datetime64 | np.ndarray) and value.dtype.kind == "M" and value.ndim <= 1:
        return _plain(value.astype("datetime64[us]").tolist(), classes, path)
    if isinstance(value, date):
        return written(value)
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 1):
        return value.tolist()
    if inspect.isclass(value) or isinstance(value, ModuleType):
        classes.append(value)
        if path[:1] != ("plugins",) and inspect.isclass(value) and issubclass(value, Component):
            return value.type
    if isinstance(value, PathLike | Amount):
        return str(value)
    return value


def _given_keys(keys: Keys) -> dict[str, Any]:
    """Return the keys that an object was made with, without the defaults."""
    given = {key: getattr(keys, name) for key, name in keys.field_names().items() if name in keys.model_fields_set}
    return given | (keys.model_extra or {})
