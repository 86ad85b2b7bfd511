"""Find components: built in, installed under an entry point, named by a scenario, or defined in a notebook."""

import hashlib
import inspect
import linecache
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import pluggy

from agentepi.errors import InputError, unknown
from agentepi.plugin import hooks
from agentepi.plugin.blame import fault_in, place_of
from agentepi.plugin.components import KINDS, Component
from agentepi.version import __version__

_BUILT_IN = ("agentepi.builtin", "agentepi.theory")
_HOOK = hooks.agentepi_components.__name__


@dataclass(frozen=True)
class Entry:
    component: type[Component]
    plugin: str
    version: str | None = None

    def place(self) -> str:
        file, line = place_of(self.component)
        return self.plugin + (f" ({file}, line {line})" if file and self.plugin != hooks.PROJECT else "")


class Registry:
    """The components that one study may use."""

    def __init__(self, plugins: Iterable[Any] = ()) -> None:
        """`plugins` are the scenario's own: files, modules or component classes."""
        self._entries: dict[tuple[str, str], list[Entry]] = {}
        self.broken: list[str] = []
        self.used: dict[tuple[str, str], Entry] = {}
        for name in _BUILT_IN:
            self._add_all(import_module(name), hooks.PROJECT, __version__)
        for point in _entry_points(tuple(sys.path)):
            self._add_installed(point)
        for plugin in plugins:
            self._add_own(plugin)

    def __iter__(self) -> Iterator[Entry]:
        return (entry for entries in self._entries.values() for entry in entries)

    def has(self, kind: str, name: str) -> bool:
        return (kind, name) in self._entries or bool(_in_notebook(kind, name))

    def find(self, kind: str, name: Any) -> type[Component]:
        entries = self._entries.get((kind, str(name))) or _in_notebook(kind, str(name))
        if not entries:
            cause = unknown(f"{kind} type", name, (each for owner, each in self._entries if owner == kind))
            if others := [owner for owner, each in self._entries if each == name]:
                cause = f"'{name}' is a type of {others[0]}, not of {kind}."
            raise InputError(" ".join([cause, *self.broken]), key=("type",))
        if len(entries) > 1:
            raise InputError(_clash(entries[0], entries[1]), key=("type",))
        self.used[kind, str(name)] = entries[0]
        return entries[0].component

    def untyped(self, kind: str, keys: Mapping[Any, Any]) -> InputError:
        """The error for a component without `type`."""
        for key in keys:
            if "Did you mean" in (cause := unknown("key", key, ["type"])):
                return InputError(cause, key=(key,))
        names = ", ".join(name for owner, name in self._entries if owner == kind)
        return InputError(f"the key 'type' is missing. Choose from: {names}.")

    def _add_installed(self, point: metadata.EntryPoint) -> None:
        """A broken plugin is noted, and stops only the scenarios that need it."""
        name, version = (point.dist.name, point.dist.version) if point.dist else (point.name, None)
        try:
            for component in _components_of(point.load(), name):
                known = self._entries.setdefault((component.kind, component.type), [])
                if known and known[0].plugin == hooks.PROJECT:
                    raise InputError(_clash(known[0], Entry(component, name)))
                if all(entry.component is not component for entry in known):
                    known.append(Entry(component, name, version))
        except (Exception, SystemExit) as error:
            trace = error.__traceback__
            files = [each.filename for each in inspect.getinnerframes(trace, 0)] if trace else []
            own = [file for file in files if point.module.partition(".")[0] in Path(file).with_suffix("").parts]
            fault = error if isinstance(error, InputError) else fault_in(own[-1] if own else None, error, "on import")
            self.broken.append(f"The installed plugin '{name}' is broken: {fault}")

    def _add_own(self, plugin: Any) -> None:
        if isinstance(plugin, Path):
            self._add_all(load_file(plugin), plugin.name)
        elif isinstance(plugin, ModuleType):
            self._add_all(plugin, plugin.__name__)
        else:
            self._add(Entry(_checked(plugin, "plugins"), plugin.__module__))

    def _add_all(self, module: Any, name: str, version: str | None = None) -> None:
        for component in _components_of(module, name):
            self._add(Entry(component, name, version))

    def _add(self, entry: Entry) -> None:
        key = (entry.component.kind, entry.component.type)
        for known in self._entries.get(key, []):
            same_file = known.plugin != entry.plugin and _file_of(known.component) == _file_of(entry.component)
            if known.component is not entry.component and not same_file:
                raise InputError(_clash(known, entry), *place_of(entry.component))
        self._entries[key] = [entry]


def _file_of(component: type) -> object:
    return getattr(sys.modules.get(component.__module__), "__file__", None) or component


def _clash(first: Entry, second: Entry) -> str:
    kind, name = first.component.kind, first.component.type
    return (
        f"two components of kind {kind} have the type '{name}': in {first.place()} and in {second.place()}. Rename one."
    )


@cache
def _entry_points(search_path: tuple[str, ...]) -> metadata.EntryPoints:
    return metadata.entry_points(group=hooks.PROJECT)


def _in_notebook(kind: str, name: str) -> list[Entry]:
    """A class of the notebook or the running script needs no hook."""
    for value in reversed(list(vars(sys.modules["__main__"]).values())):
        if inspect.isclass(value) and issubclass(value, KINDS[kind]) and value.type == name:
            return [Entry(_checked(value, "__main__"), "__main__")]
    return []


def load_file(path: Path) -> ModuleType:
    """Run a plugin file. Its module is named after its content, so an edited file is never taken for the old one."""
    source = path.read_bytes()
    name = "agentepi_plugin_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        linecache.checkcache(str(path))
        try:
            exec(compile(source, str(path), "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise fault_in(str(path), error, "the plugin cannot be loaded") from error
    return sys.modules[name]


def _components_of(module: Any, name: str) -> list[type[Component]]:
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    file = getattr(module, "__file__", None)
    functions = {key: value for key, value in vars(module).items() if inspect.isfunction(value)}
    for key, function in functions.items():
        marked = manager.parse_hookimpl_opts(module, key) is not None
        place = function.__code__.co_filename, function.__code__.co_firstlineno
        if key == _HOOK and not marked:
            raise InputError(f"in the plugin '{name}': write @hookimpl above {_HOOK}", *place)
        if key != _HOOK and (marked or key.startswith("agentepi_")):
            raise InputError(f"in the plugin '{name}': " + unknown("hook", key, [_HOOK]), *place)
    if _HOOK not in functions:
        raise InputError(f"the plugin '{name}' has no function {_HOOK} marked @hookimpl", file)
    line = functions[_HOOK].__code__.co_firstlineno
    try:
        manager.register(SimpleNamespace(**functions), name)
        listed = manager.hook.agentepi_components()
        if not listed or not isinstance(listed[0], Iterable):
            raise InputError(f"{_HOOK} must return a list of classes")
        return [_checked(component, name) for component in listed[0]]
    except Exception as error:
        if isinstance(error, InputError) and error.file:
            raise
        raise fault_in(file, error, f"in the plugin '{name}'", line) from error


def _checked(component: Any, plugin: str) -> type[Component]:
    if not (inspect.isclass(component) and issubclass(component, Component) and component.kind):
        kinds = ", ".join(each.__name__ for each in KINDS.values())
        raise InputError(f"{component!r:.80} is not a subclass of one of {kinds}")
    who = f"in the plugin '{plugin}': the class {component.__name__}"
    if "type" in component.model_fields or not re.fullmatch(r"[\w-]+", str(component.type)):
        raise InputError(f'{who} needs a line such as: type = "my_name"', *place_of(component))
    if not any(map(component.writes, component.needs)):
        raise InputError(f"{who} needs a method named " + " or ".join(component.needs), *place_of(component))
    return component
