"""The command `check`."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from agentepi.analysis.demography import age_bands, targets, who_meets_whom
from agentepi.analysis.disease import both_factors
from agentepi.cli.terminal import ProgressBar, say, show_table
from agentepi.compiler.plan import Plan
from agentepi.compiler.timetable import Timetable
from agentepi.components.blame import blame
from agentepi.components.dates import spelt
from agentepi.components.network import Groups, Meetings, Network
from agentepi.execution.running import StudyJob
from agentepi.experiment.experiment import Experiment
from agentepi.inference.series import Series, observed_series, used_rows
from agentepi.inputs import Doubt
from agentepi.inputs.origin import count, quote
from agentepi.report.sentences.disease_text import both_factors_sentences
from agentepi.scenario.parameters.definitions import PREFIX
from agentepi.scenario.variant import Variant
from agentepi.searching.reading import read_problem

_LONGEST_BAR = 40
_NUMBERS = ("links", "groups", "memberships", "meetings", "total_weight")


def sizes_of(network: Network, weight: float) -> dict[str, Any]:
    """Return how large a layer is. The total weight includes the layer's own `weight`."""
    if isinstance(network, Meetings):
        return sizes_of(network.aggregated(), weight) | {"meetings": len(network.pairs)}
    parts: np.ndarray
    if not isinstance(network, Groups):
        sizes = {"links": len(network.pairs)}
        parts = np.ones(len(network.pairs), np.int8)
    elif network.cliques:
        parts = network.sizes.astype(np.int64) * (network.sizes - 1) // 2
        sizes = {"links": int(parts.sum())}
    else:
        sizes = {"groups": len(network.sizes), "memberships": len(network.members)}
        parts = np.ones(len(network.sizes))
    total = parts.sum() if network.weights is None else parts @ network.weights
    return sizes | {"total_weight": float(f"{total * weight:.15g}")}


def _notes(plan: Plan) -> dict[str, list[str]]:
    """Return how the population and each layer were read, by their scenario keys."""
    notes = {"population": list(plan.notes)}
    notes |= {key: list(sentences) for key, sentences in plan.slots.parameters.notes().items()}
    for name, layer in plan.layer_keys.items():
        with blame(layer, "notes"):
            notes[f"layers.{name}"] = list(map(str, layer.notes()))
    return {key: sentences for key, sentences in notes.items() if sentences}


def _people(variant: Variant, plan: Plan) -> dict[str, Any]:
    """Return what a population was asked to be, its ages, and who meets whom."""
    found: dict[str, Any] = {}
    if shares := targets(variant):
        found["targets"] = {name: {"asked": asked, "reached": reached} for name, (asked, reached) in shares.items()}
    if bands := age_bands(plan, width=10, last=80):
        found["ages"] = dict(zip(bands.names, bands.people.tolist(), strict=True))
        found["contacts_by_age"] = {
            name: who_meets_whom(plan.drawn(name, 0).network, bands).tolist() for name in plan.layers
        }
    return found


def _span_and_total(series: Series) -> dict[str, float]:
    """Return the run time that an observed column covers, and the sum of its rows."""
    numbers = {"from": series.starts[0], "to": series.times[-1], "total": series.values.sum()}
    return {key: int(number) if float(number).is_integer() else float(number) for key, number in numbers.items()}


def _describe_series(series: Series, start: date | None) -> str:
    span = _span_and_total(series)
    when = f"from time {span['from']:g} to {span['to']:g}"
    if start and series.covers_days:
        when += f" ({spelt(span['from'], start)} to {spelt(series.dated_at[-1], start)}, both included)"
    total = f"{span['total']:,.10g} in all"
    if series.keys.count:
        total += f", and {series.values.max():,.10g} at most"
    return f"{quote(series.name)} has {count(len(series.times), 'row')} {when}: {total}."


def _describe_used_rows(series: Series) -> str:
    rows = f"{count(len(series.times), 'row')} of {quote(series.name)}"
    return f"The fit uses the first {rows}, up to time {series.times[-1]:g}. The forecast is scored on any later ones."


def _show_people(found: dict[str, Any]) -> None:
    if "targets" in found:
        say()
        rows = [[name, f"{share['asked']:.1%}", f"{share['reached']:.1%}"] for name, share in found["targets"].items()]
        show_table(["population", "asked", "reached"], rows, 1)
    if ages := found.get("ages"):
        say()
        largest = max(ages.values())
        rows = [[band, "#" * round(_LONGEST_BAR * people / largest), f"{people:,}"] for band, people in ages.items()]
        show_table(["age", "", "people"], rows, 2)
        for layer, contacts in found["contacts_by_age"].items():
            say(f"\nOn '{layer}', the mean contacts of a person of each row's age:")
            rows = [[band, *map(_contacts, [*row, sum(row)])] for band, row in zip(ages, contacts, strict=True)]
            show_table(["age", *ages, "all"], rows, 1)


def _contacts(mean: float) -> str:
    return f"{mean:,.2f}" if mean else "-"


def _parameters(variant: Variant, plan: Plan) -> Iterator[list[str]]:
    """Yield each parameter's name and value, and where that value comes from."""
    parameters = variant.parameters
    priors = parameters.priors(variant.values)
    timetable = Timetable(plan, plan.slots.first_setting, 0)
    for name in parameters.names:
        remarks = []
        if variant.solved and name == variant.solved.name:
            remarks.append(f"gives R0 {variant.solved.r0:.4g}, measured to ±{2 * variant.solved.error:.1%}")
        elif name in priors:
            low, high = priors[name].quantile([0.025, 0.975])
            remarks.append(f"the median; 95% of the draws are from {low:.4g} to {high:.4g}")
        elif name in parameters.drawn and name in parameters.columns:
            remarks.append(f"from the middle one of {len(parameters.columns[name].column):,} rows of draws")
        if name in timetable.varying and parameters.has_walk([name]):
            remarks.append("at time 0; it then follows a random walk")
        elif name in timetable.varying:
            course = np.asarray(timetable.courses[name])
            changes = count(np.count_nonzero(np.diff(course)), "change")
            remarks.append(f"at time 0; {changes} in the run, between {course.min():.4g} and {course.max():.4g}")
        if name not in parameters.drawn and parameters.behind([name]) & set(parameters.drawn):
            remarks.append("differs from run to run")
        yield [name, f"{variant.values[name]:.6g}", "; ".join(remarks)]


@dataclass(frozen=True)
class _Checked:
    """What `check` finds out about the first arm at the first sweep point."""

    variant: Variant
    plan: Plan
    layers: dict[str, dict[str, Any]]
    series: list[Series]
    notes: dict[str, list[str]]
    warnings: list[str]


def check(experiment: Experiment, as_json: bool) -> None:
    """Check every arm and sweep point, and describe the first, with the layers of its first run."""
    problem = read_problem(experiment) if experiment.scenario.search else None
    checked = _examine(experiment)
    if as_json:
        print(json.dumps(_as_json(checked), indent=2))
        return
    _show_summary(experiment, checked.plan)
    if problem:
        keys = ", ".join(axis.key for axis in problem.axes)
        say(f"A search varies {keys}, in {problem.budget:,} runs of the arm '{problem.arm}'.")
    if checked.variant.values:
        say()
        show_table(["parameter", "value", ""], _parameters(checked.variant, checked.plan), 3)
    if factors := both_factors(checked.plan, checked.variant.solved):
        say(f"\n{both_factors_sentences(*factors)}")
    _show_layers(checked)
    _show_people(_people(checked.variant, checked.plan))
    _show_notes(checked)
    for warning in checked.warnings:
        say(f"\nWarning: {warning}")


def _examine(experiment: Experiment) -> _Checked:
    job = StudyJob(experiment, ProgressBar())
    plan = job.runner.plan(0, experiment.arms[0])
    variant = experiment.variant(0, experiment.arms[0])
    scenario = variant.scenario
    notes = _notes(plan)
    warnings = list(job.warnings)
    series: list[Series] = []
    if scenario.fit:
        series, data_notes = observed_series(variant, scenario.fit)
        notes["fit.data"] = [*data_notes, *(_describe_series(column, scenario.time.start) for column in series)]
        if scenario.fit.until is not None:
            notes["fit.until"] = list(map(_describe_used_rows, used_rows(variant, series)))
        warnings += [note for note in data_notes if isinstance(note, Doubt)]
    layers = {name: sizes_of(plan.drawn(name, 0).network, layer.weight) for name, layer in scenario.layers.items()}
    return _Checked(variant, plan, layers, series, notes, warnings)


def _as_json(checked: _Checked) -> dict[str, Any]:
    plan = checked.plan
    found = {"people": plan.size, "layers": checked.layers, "notes": checked.notes, "warnings": checked.warnings}
    if checked.variant.values:
        found["parameters"] = checked.variant.values
    if r0 := _r0_as_json(checked.variant, plan):
        found["R0"] = r0
    if checked.series:
        found["data"] = {series.name: _span_and_total(series) for series in checked.series}
    return found | _people(checked.variant, plan)


def _r0_as_json(variant: Variant, plan: Plan) -> dict[str, Any]:
    """Return R0, and the factor with `initial` if it differs. One that is too large to measure is None."""
    found: dict[str, Any] = {}
    solved = variant.solved
    if solved:
        found = {"parameter": solved.name, "value": solved.r0, "standard_error": solved.error * solved.r0}
    if factors := both_factors(plan, solved):
        for key, factor in zip(("value", "with_initial"), factors, strict=True):
            found[key] = factor if math.isfinite(factor) else None
    return found


def _show_summary(experiment: Experiment, plan: Plan) -> None:
    scenario = experiment.variant(0, plan.arm).scenario
    say(f"{scenario.name or experiment.document.file} is valid.")
    say(f"{plan.size:,} people in the states {', '.join(plan.states)}; {scenario.time.mode} time to {plan.end:g}.")
    runs = f"{scenario.runs:,}"
    if scenario.sweep:
        runs += f", at each of {len(experiment.points):,} sweep points"
    say(f"Arms: {', '.join(experiment.arms)}. Runs of each: {runs}.")


def _show_layers(checked: _Checked) -> None:
    if not checked.layers:
        return
    shown = [key for key in _NUMBERS if any(key in sizes for sizes in checked.layers.values())]
    rows = []
    for name, sizes in checked.layers.items():
        numbers = [f"{sizes[key]:,.10g}" if key in sizes else "" for key in shown]
        rows.append([name, checked.variant.scenario.layers[name].type, *numbers])
    say()
    show_table(["layer", "type", *(key.replace("_", " ") for key in shown)], rows, 2)


def _show_notes(checked: _Checked) -> None:
    """Say how each input was read. A note that is also a warning is left to the warnings."""
    scenario = checked.variant.scenario
    for key, notes in checked.notes.items():
        if key.startswith(PREFIX):
            file = scenario.parameters[key.removeprefix(PREFIX)].get("file")
        elif key.startswith("layers."):
            file = getattr(scenario.layers[key.removeprefix("layers.")], "file", None)
        else:
            file = getattr(attrgetter(key)(scenario), "file", None)
        heading = f"{key}, from {Path(file).name}:" if file else f"{key}:"
        sentences = [
            note for note in notes if note not in checked.warnings and f"{key}: {note}" not in checked.warnings
        ]
        say("\n  ".join([f"\n{heading}", *sentences]))
