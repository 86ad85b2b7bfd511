"""The commands `scenarios`, `plugins` and `schema`."""

import json

from agentepi.cli.terminal import say, show_table
from agentepi.components.kinds import KINDS
from agentepi.errors import InputError, unknown
from agentepi.experiment.experiment import Experiment
from agentepi.plugins.registry import Registry
from agentepi.scenario import bundled
from agentepi.scenario.document import read_document
from agentepi.scenario.schema import json_schema, summary_of


def scenarios(name: str | None) -> None:
    """List the bundled scenarios, or print the file of the one with this name."""
    paths = bundled.paths()
    if name is None:
        rows = [[listed, read_document(path).data.get("description", "")] for listed, path in paths.items()]
        show_table(["", ""], rows, words=2)
        say("\nTo run one, type: agentepi run NAME. To see its file, type: agentepi scenarios NAME")
        return
    if name not in paths:
        raise InputError(unknown("bundled scenario", name, paths))
    text = paths[name].read_text(encoding="utf-8").rstrip()
    for table in paths[name].parent.glob(f"{name}-*.csv"):
        # Its files get their whole paths, so that a copy of the text runs from anywhere.
        text = text.replace(table.name, json.dumps(str(table), ensure_ascii=False))
    say(text)


def _registry(scenario: str | None) -> Registry:
    registry = Registry() if scenario is None else Experiment.read(scenario).registry
    for sentence in registry.broken:
        say(f"Warning: {sentence}", aside=True)
    return registry


def plugins(scenario: str | None) -> None:
    """List every component by its kind, with the plugin that it comes from."""
    rows = []
    for entry in sorted(_registry(scenario), key=lambda entry: list(KINDS).index(entry.component.kind)):
        component = entry.component
        rows.append([component.kind, component.type, f"{entry.plugin} {entry.version or ''}", summary_of(component)])
    show_table(["kind", "type", "from", "what it is"], rows, words=4)


def schema(scenario: str | None) -> None:
    """Print the JSON Schema of scenario files."""
    print(json.dumps(json_schema(_registry(scenario)), indent=2))
