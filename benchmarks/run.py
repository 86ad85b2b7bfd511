"""Measure speed and memory, and print the tables of docs/performance.md.

    python benchmarks/run.py [peers] [ratios] [mechanisms] [rules] [size] [crowd] [town] [studies] [start]

All parts take about half an hour. The peers are installed into an environment of their own, in this folder.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import workloads
from against_peers import compare
from measuring import Cost, command, command_on, duration, heading, one_more_run, row, seconds_of, study_peak
from python_rules import python_rules

import agentepi
from agentepi.compiler.plan import Plan
from agentepi.experiment.experiment import Experiment
from agentepi.simulation.simulation import Simulation

_ROOT = Path(__file__).resolve().parent.parent
_PEOPLE = 100_000


def _simulation(scenario: workloads.Scenario) -> Simulation:
    experiment = Experiment.read(scenario)
    return Simulation(Plan(experiment.variant(0, experiment.arms[0])))


def _with_plugin(scenario: workloads.Scenario, name: str) -> workloads.Scenario:
    return scenario | {"plugins": [str(_ROOT / "plugins" / f"{name}.py")]}


def mechanisms() -> None:
    """Each plugin stands beside a built-in that gives nearly the same epidemic."""
    scenarios = {
        "`clocks`": workloads.clocks(_PEOPLE),
        "with homes, a routine and a lockdown": workloads.lockdown(_PEOPLE),
        "with links cut and formed": workloads.adaptive(_PEOPLE),
        "with a plugin's clock": _with_plugin(
            workloads.clocks(_PEOPLE, {"type": "log_logistic", "median": 1.35, "shape": 3}), "log_logistic"
        ),
        "`routine`": workloads.routine(_PEOPLE),
        "with testing and tracing": workloads.tracing(_PEOPLE),
        "`groups`": workloads.groups(_PEOPLE),
        "with a plugin's pressure": _with_plugin(
            workloads.groups(_PEOPLE, {"type": "saturating", "half": 100}), "saturating"
        ),
    }
    heading("100,000 people", "One run", "Infections", "For each infection", "Against the plain one", "Events a second")
    for (name, scenario), seconds in zip(scenarios.items(), one_more_run(*scenarios.values()), strict=True):
        simulation = _simulation(scenario)
        simulation.reset(0)
        simulation.finish()
        state = simulation.engine.state
        each = seconds / state.infections
        events = state.people["moves"].sum() + state.link_events
        if name.startswith("`"):
            plain = each
        cost = [f"{each * 1e6:.2f} µs", f"{each / plain:.2f}", f"{events / seconds / 1e6:.2f} million"]
        row(name, duration(seconds), f"{state.infections:,}", *cost)


def _events(scenario: workloads.Scenario) -> int:
    simulation = _simulation(scenario)
    simulation.reset(0)
    simulation.finish()
    return int(simulation.engine.state.people["moves"].sum())


def ratios() -> None:
    """What a feature or a size costs, beside the same without it."""

    def show(name: str, target: float, *pair: workloads.Scenario, for_each_event: bool = False) -> None:
        first, second = one_more_run(*pair)
        ratio = first / second * (_events(pair[1]) / _events(pair[0]) if for_each_event else 1)
        row(name, duration(first), duration(second), f"{ratio:.2f}", target)

    heading("This against that", "This", "That", "Ratio", "Target")
    show("`sparse`: 1,000,000 against 100,000 people", 2, workloads.sparse(10**6), workloads.sparse(10**5))
    clocks = workloads.clocks(_PEOPLE)
    lockdown = workloads.bundled("lockdown")
    show("`clocks`: eight late arms against one", 3.5, *(workloads.late_arms(clocks, count) for count in (8, 1)))
    show("Bundled `lockdown`: layers drawn anew against fixed", 1.3, workloads.drawn_anew(lockdown), lockdown)
    show("`clocks`: the same", 1.3, workloads.drawn_anew(clocks), clocks)
    for name, plain in {"clocks": clocks, "steps": workloads.steps(_PEOPLE)}.items():
        pair = (workloads.among_ages(plain, differing) for differing in (True, False))
        show(f"`{name}`: ages and a second track against plain, for each event", 2, *pair, for_each_event=True)


def _drawing_and_first_run(scenario: workloads.Scenario) -> tuple[float, float]:
    simulation = _simulation(scenario)
    return seconds_of(lambda: simulation.reset(0)), seconds_of(simulation.finish)


def size() -> None:
    heading("`clocks`", "Drawing and indexing the graph", "One run", "Peak memory of `agentepi run`")
    for people in (10**4, 10**5, 10**6, 10**7):
        scenario = workloads.clocks(people)
        run = one_more_run(scenario)[0] if people < 10**7 else 0
        drawing, first_run = _drawing_and_first_run(scenario)
        row(f"{people:,}", duration(drawing), duration(run or first_run), f"{command_on(scenario).megabytes:,.0f} MB")
    others = {
        "100,000 with links cut and formed": workloads.adaptive(_PEOPLE),
        "100,000 in one group, with the cap": workloads.groups(_PEOPLE)
        | {"layers": {"all": {"type": "groups", "size": _PEOPLE}}},
    }
    for name, scenario in others.items():
        row(name, "", duration(one_more_run(scenario)[0]), f"{command_on(scenario).megabytes:,.0f} MB")


def crowd() -> None:
    """The memory of well-mixed people: how much higher a study of a million peaks than one of ten thousand."""
    heading("Two runs on one core", "Peak with 10,000", "With 1,000,000", "Bytes a person", "Target")
    for workload in (workloads.mixed, workloads.mixed_daily):
        study_peak(workload(10**4))  # compiles
        few, many = (study_peak(workload(people)) for people in (10**4, 10**6))
        row(f"`{workload.__name__}`", f"{few:.0f} MB", f"{many:.0f} MB", f"{(many - few) / 0.99:.1f}", 64)


def town() -> None:
    scenario = workloads.town(10**6)
    making = min(seconds_of(lambda: Experiment.read(scenario)) for _ in range(3))
    drawing, first_run = _drawing_and_first_run(scenario)
    heading("`town`", "Making the people", "Drawing and indexing four layers", "One run", "Peak memory")
    row("1,000,000", *map(duration, (making, drawing, first_run)), f"{command_on(scenario).megabytes:,.0f} MB")


def studies() -> None:
    tiny = _ROOT / "tests" / "reference" / "discrete-lockdown.yaml"
    heading("`agentepi run`, with tables and report", "Time", "Peak memory")
    for name, arguments in {
        "6 people, 40,000 runs (20,000 of each arm)": [tiny, "--runs", 20_000],
        "`lockdown`, 1,000 runs, one core": ["lockdown", "--runs", 1000, "--jobs", 1],
        "`lockdown`, 1,000 runs, two cores": ["lockdown", "--runs", 1000, "--jobs", 2],
        "`lockdown`, 10,000 runs, two cores": ["lockdown", "--runs", 10_000, "--jobs", 2],
        "`covid-town`, two cores": ["covid-town", "--jobs", 2],
    }.items():
        cost = command("run", *arguments)
        row(name, duration(cost.seconds), f"{cost.megabytes:,.0f} MB")
    scenario = workloads.clocks(_PEOPLE)
    turns = [
        [seconds_of(lambda: agentepi.run(scenario, runs=80, jobs=jobs)) for jobs in (1, 2)]  # noqa: B023
        for _ in range(3)
    ]
    one, two = map(min, zip(*turns, strict=True))
    print(
        f"\n80 runs of `clocks` on 100,000: {duration(one)} on one core, {duration(two)} on two: {one / two:.2f} times."
    )


def start() -> None:
    """Each first command adds to one cache of kernels, which begins empty."""
    heading("Command", "The first time", "After that", "Ratio", "Target")
    row("`agentepi --help`", "", duration(min(command("--help").seconds for _ in range(5))), "", "")
    with tempfile.TemporaryDirectory() as cache:
        fresh = {"NUMBA_CACHE_DIR": cache}

        def show(name: str, target: object, cost_of: Callable[[], Cost]) -> None:
            first = cost_of().seconds
            later = min(cost_of().seconds for _ in range(3))
            row(name, duration(first), duration(later), f"{first / later:.1f}", target)

        show("`agentepi run lockdown`", 3.5, lambda: command("run", "lockdown", environment=fresh))
        show("A discrete scenario", "", lambda: command("run", "work-home-cycle", "--runs", 1, environment=fresh))
        show("A scenario with a `test`", "", lambda: command_on(workloads.tracing(1000), environment=fresh))


_PARTS = {
    "peers": compare,
    "ratios": ratios,
    "mechanisms": mechanisms,
    "rules": python_rules,
    "size": size,
    "crowd": crowd,
    "town": town,
    "studies": studies,
    "start": start,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(_PARTS):
        raise SystemExit(__doc__)
    for part in sys.argv[1:] or _PARTS:
        _PARTS[part]()
