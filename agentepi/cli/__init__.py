"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from agentepi.errors import InputError
from agentepi.version import __version__

_MODULES_OF_A_LIBRARY = 30

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

Scenario = Annotated[str, typer.Argument(help="A scenario file, or the name of a bundled one.", show_default=False)]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder to write. By default it is named after the scenario.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the results that the output folder holds.")]
Runs = Annotated[
    int | None, typer.Option(metavar="N", help="The number of runs of each arm, in place of the scenario's.")
]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="The number of cores to use. By default all are used.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Make the runs on the workers of this Dask scheduler.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed, in place of the scenario's.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Give a key another value, as in layers.work.weight=0.5. You can repeat this.",
    ),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"agentepi {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Simulate epidemics among agents on work/home graphs and hypergraphs.

    To begin, try: agentepi run lockdown
    """


@app.command()
def run(
    scenario: Scenario,
    out: Out = None,
    runs: Runs = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a study, and write its tables and report.

    After an interruption, the same command carries on. If you ask for more runs, it extends the study.
    """
    from agentepi.cli import studies, terminal
    from agentepi.cli.arguments import read_experiment
    from agentepi.tasks.task import RunOptions

    experiment = read_experiment(scenario, settings, runs=runs, seed=seed)
    studies.run(experiment, out, RunOptions(terminal.ProgressBar(), jobs, scheduler, overwrite))


@app.command()
def fit(
    scenario: Scenario,
    out: Out = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="The number of runs that fitted.yaml will ask for.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Fit a scenario's parameters to an observed outbreak.

    The scenario's key 'fit' names the data. After an interruption, the same command carries on.
    """
    from agentepi.cli import studies, terminal
    from agentepi.cli.arguments import read_experiment
    from agentepi.tasks.task import RunOptions

    experiment = read_experiment(scenario, settings, runs=runs, seed=seed)
    studies.fit(experiment, out, RunOptions(terminal.ProgressBar(), jobs, scheduler, overwrite))


@app.command()
def check(
    scenario: Scenario,
    as_json: Annotated[bool, typer.Option("--json", help="Answer in JSON.")] = False,
    seed: Seed = None,
    settings: Settings = None,
) -> None:
    """Check a scenario, and say how its files were read."""
    from agentepi.cli import checking
    from agentepi.cli.arguments import read_experiment

    checking.check(read_experiment(scenario, settings, seed=seed), as_json)


@app.command()
def search(
    scenario: Scenario,
    out: Out = None,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of runs that judge the winner. The search grows with it."),
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the best schedule, or the trade-off between two aims.

    The scenario's key 'search' says what to vary and what to aim for. After an interruption, the same command
    carries on.
    """
    from agentepi.cli import searching, terminal
    from agentepi.cli.arguments import read_experiment
    from agentepi.tasks.task import RunOptions

    experiment = read_experiment(scenario, settings, runs=runs, seed=seed)
    searching.search(experiment, out, RunOptions(terminal.ProgressBar(), jobs, scheduler, overwrite))


@app.command()
def theory(
    scenario: Scenario,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The model: mean_field, pairwise, individual, exact, or a plugin's."),
    ] = None,
    out: Out = None,
    seed: Seed = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Predict a scenario's counts by equations."""
    from agentepi.cli import studies
    from agentepi.cli.arguments import read_experiment

    studies.theory(read_experiment(scenario, settings, seed=seed), model, out, overwrite)


@app.command("app")
def classroom(
    scenario: Annotated[str | None, typer.Argument(help="Your own lesson or scenario, to offer first.")] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="The port to listen on.")] = 8080,
    host: Annotated[
        str, typer.Option(metavar="H", help="The address to listen on. 0.0.0.0 lets a class on your network in.")
    ] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    rooms: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder in which the class boards are kept. By default it lies in your own data folder.",
        ),
    ] = None,
) -> None:
    """Open the classroom page."""
    from agentepi.app.server import serve

    serve(scenario, host, port, not no_browser, rooms)


@app.command("save-lesson")
def save_lesson(
    lesson: Annotated[
        str,
        typer.Argument(help="A lesson or scenario file, or a built-in lesson such as lockdown.", show_default=False),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write. By default it is named after the lesson.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it is there.")] = False,
) -> None:
    """Save a lesson as one HTML file that needs only a browser."""
    from agentepi.app.offline import saving
    from agentepi.cli import terminal

    terminal.say(saving.save_lesson(lesson, out, overwrite, terminal.ProgressBar()))


@app.command()
def new(
    kind: Annotated[
        str,
        typer.Argument(
            help="What to write: scenario, lesson, or the kind of a plugin, which is rule, population, layer, "
            "clock, pressure, intervention, observer or theory."
        ),
    ] = "scenario",
    name: Annotated[str | None, typer.Argument(help="The name of the file or plugin.")] = None,
) -> None:
    """Write a starter scenario, lesson or plugin here."""
    from agentepi import starters
    from agentepi.cli.terminal import say

    say(starters.next_steps(kind, starters.write_starter(kind, name, Path.cwd())))


@app.command()
def scenarios(
    name: Annotated[
        str | None,
        typer.Argument(help="A bundled scenario whose file is printed, so that you can start your own from it."),
    ] = None,
) -> None:
    """List the bundled scenarios, or print one of them."""
    from agentepi.cli import listings

    listings.scenarios(name)


@app.command()
def plugins(
    scenario: Annotated[str | None, typer.Argument(help="Also load this scenario's own plugins.")] = None,
) -> None:
    """List every layer, rule, clock and other component."""
    from agentepi.cli import listings

    listings.plugins(scenario)


@app.command()
def schema(
    scenario: Annotated[str | None, typer.Argument(help="Also cover this scenario's own plugins.")] = None,
) -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from agentepi.cli import listings

    listings.schema(scenario)


@app.command()
def export(
    scenario: Scenario,
    out: Out = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="graphml|hif", help="The format. By default links get GraphML, and groups get HIF."
        ),
    ] = None,
    layer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Write only this layer. You can repeat this.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the contact layers as files for Gephi or XGI.

    They are those of the first run. For a town, the people are written too, as people.csv.
    """
    from agentepi.cli import exporting
    from agentepi.cli.arguments import read_experiment

    exporting.export(read_experiment(scenario, settings, seed=seed), layer, form, out, overwrite)


def main(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for a fault in the input, 1 for the machine's, 130 after Ctrl-C."""
    if arguments is None:
        # The process is ours, so it can be spared a second of searching the libraries' objects for garbage.
        gc.set_threshold(50_000)
        gc.callbacks.append(_SparingLibraries())
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    log = logging.getLogger("agentepi")
    aside = _Aside()
    level = log.level
    log.addHandler(aside)
    log.setLevel(logging.INFO)
    try:
        app(arguments, prog_name="agentepi")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except InputError as error:
        return _fail(str(error), 2)
    except OSError as error:
        cause = error.strerror or str(error)
        return _fail(f"{error.filename}: {cause}" if error.filename else cause, 1)
    except MemoryError:
        return _fail("this machine's memory is used up. Try fewer people, or --jobs 1", 1)
    finally:
        log.removeHandler(aside)
        log.setLevel(level)
    return 0


class _SparingLibraries:
    """Keeps what was made while libraries were imported out of every search for garbage, since it lives to the end."""

    def __init__(self) -> None:
        self._modules = len(sys.modules)

    def __call__(self, phase: str, _: object) -> None:
        if phase == "start":
            if len(sys.modules) > self._modules + _MODULES_OF_A_LIBRARY:
                gc.freeze()
            self._modules = len(sys.modules)


class _Aside(logging.Handler):
    """Prints the package's log messages as plain asides."""

    def emit(self, record: logging.LogRecord) -> None:
        from agentepi.cli.terminal import say

        say(record.getMessage(), aside=True)


def _fail(message: str, status: int) -> int:
    from agentepi.cli.terminal import say

    say(f"Error: {message}", aside=True)
    return status
