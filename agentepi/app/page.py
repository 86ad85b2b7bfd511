"""One visitor's page: the lesson, its settings, the many runs and the downloads. The stage draws itself."""

import base64
import contextlib
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from nicegui import ui

from agentepi.app import bounds, controls, lesson, stage
from agentepi.app.controls import button, element, text
from agentepi.app.decisions import Decisions, to_replay
from agentepi.app.repeats import RUNS, Repeats
from agentepi.app.sliders import Slider, sliders_of
from agentepi.app.visit import Visit
from agentepi.app.visitors import Classroom, Visitor
from agentepi.errors import InputError
from agentepi.scenario import bundled, yaml_text
from agentepi.version import __version__

STATIC = Path(__file__).parent / "static"
_OPENED = "opened"


def show_page(classroom: Classroom) -> None:
    ui.add_head_html(f'<link rel="stylesheet" href="static/page.css?{__version__}">')
    try:
        visitor = classroom.admit(classroom.first)
    except InputError:
        text("p", "The classroom is full. Try again when someone has closed their page.").classes("full")
        return
    ui.context.client.on_delete(visitor.leave)
    ui.add_head_html(f'<meta name="stage" content="{stage.PATH.format(token=visitor.token)[1:]}">')
    ui.add_body_html(f'<script type="module" src="static/stage.js?{__version__}"></script>')
    Page(classroom, visitor)


class Page:
    def __init__(self, classroom: Classroom, visitor: Visitor) -> None:
        self._classroom, self._visitor, self._client = classroom, visitor, ui.context.client
        self._decisions = Decisions(visitor.lesson.seed, visitor.lesson.first_arm)
        self._offered = _offered(classroom.first)
        self._changes = 0
        with element("header"):
            text("span", "agentepi").classes("brand")
            self._menu = element("div")
            controls.file_opener("Open a scenario file", bounds.FILE_BYTES, self._open_file)
        with element("div").classes("lesson"):
            self._question = element("section").classes("question")
            ui.html((STATIC / "stage.html").read_text(encoding="utf-8"), sanitize=False).classes("stage")
            self._settings = element("section", aria_label="Settings").classes("settings")
            with element("section").classes("luck"):
                self._show_luck()
            self._explanation = element("section").classes("explanation")
        self._show_menu(next(iter(self._offered)))
        self._show_lesson()
        visitor.on_change = self._outdate_repeats

    def _show_menu(self, chosen: str) -> None:
        self._chosen = chosen
        options = {key: words for key, (words, _) in self._offered.items()}
        with _refilled(self._menu):
            controls.choice("Lesson", options, chosen, self._choose)

    def _show_lesson(self) -> None:
        shown = self._visitor.lesson
        with _refilled(self._question):
            text("h1", shown.script.get("question") or shown.title)
            if words := shown.script.get("try") or shown.experiment.scenario.description:
                with element("p"):
                    text("strong", "Try this. " if shown.script else "")
                    text("span", words)
        with _refilled(self._explanation):
            if "explanation" in shown.script:
                with element("details"):
                    text("summary", "Explanation: open it once you have tried")
                    for paragraph in shown.script["explanation"]:
                        text("p", paragraph)
        with _refilled(self._settings):
            text("h2", "Settings")
            text("p", "A change replays the run up to today, with the same luck and decisions.").classes("aside")
            if len(arms := shown.experiment.arms) > 1 and not shown.script:
                controls.choice("Plan to play", dict(zip(arms, arms, strict=True)), self._decisions.arm, self._set_arm)
                text("p", f"The plans are the scenario's arms. '{arms[0]}' runs alongside the others.").classes("aside")
            self._sliders = element("div").classes("sliders")
            controls.number("Seed (other luck)", self._decisions.seed, self._set_seed)
            button("Restore the settings", self._restore)
        self._show_sliders()

    def _show_sliders(self) -> None:
        with _refilled(self._sliders):
            for slider in sliders_of(self._visitor.lesson, self._decisions.arm):
                controls.slider(slider, self._value(slider), partial(self._slide, slider))

    def _show_luck(self) -> None:
        text("h2", "One run is luck")
        with element("div").classes("buttons"):
            self._repeat_button = button(f"Run {RUNS} times", self._repeat).classes("strong")
            button("Download counts", self._download_counts)
            button("Download figure", self._download_figure)
            button("Download scenario", self._download_scenario)
        self._repeats = element("div", aria_live="polite").classes("repeats")
        self._repeated: Repeats | None = None

    @contextlib.contextmanager
    def _telling(self) -> Iterator[None]:
        """A refusal becomes a message, and the page lives on."""
        try:
            yield
        except InputError as error:
            self._tell_stage("say", self._classroom.told(error))

    def _tell_stage(self, method: str, argument: str = "") -> None:
        if not self._visitor.has_left:
            self._client.run_javascript(f"stage.{method}({json.dumps(argument)})")

    async def _change(self, work: Callable[[Visit], None]) -> bool:
        """Gives whether the change was accepted."""

        def decide(visit: Visit) -> Any:
            work(visit)
            return visit.decisions

        with self._telling():
            self._decisions = await self._visitor.do(decide)
            self._tell_stage("look")
            return True
        return False

    def _value(self, slider: Slider) -> float:
        return self._decisions.values.get(slider.key, slider.value)

    async def _slide(self, slider: Slider, value: Any) -> float:
        await self._change(lambda visit: visit.slide(slider.key, value))
        return self._value(slider)

    async def _set_seed(self, seed: Any) -> int:
        await self._change(lambda visit: visit.set_seed(seed))
        return self._decisions.seed

    async def _set_arm(self, arm: Any) -> None:
        if await self._change(lambda visit: visit.set_arm(str(arm))):
            self._show_sliders()
        else:
            self._show_lesson()

    async def _restore(self) -> None:
        await self._change(Visit.restore_sliders)
        self._show_sliders()

    async def _choose(self, key: Any) -> None:
        if str(key) not in self._offered or not await self._open(self._offered[str(key)][1]):
            self._show_menu(self._chosen)
        else:
            self._chosen = str(key)

    async def _open_file(self, name: str, content: str) -> None:
        if await self._open(partial(lesson.from_visitor, content, name[:100] or "scenario")):
            opened = self._visitor.lesson
            self._offered[_OPENED] = (f"Your file: {name[:100]}", lambda: opened)
            self._show_menu(_OPENED)

    async def _open(self, read: Callable[[], lesson.Lesson]) -> bool:
        with self._telling():
            await self._visitor.open(read)
            self._decisions = await self._visitor.do(lambda visit: visit.decisions)
            self._show_lesson()
            self._outdate_repeats()
            self._tell_stage("begin")
            return True
        return False

    def _outdate_repeats(self) -> None:
        self._changes, self._repeated = self._changes + 1, None
        self._repeats.clear()

    async def _repeat(self) -> None:
        changes, found = self._changes, None
        self._repeat_button.set_text("Running…")
        with self._telling():
            found = await self._visitor.repeat()
        self._repeat_button.set_text(f"Run {RUNS} times")
        if found and changes != self._changes:
            self._tell_stage("say", "You changed something while the runs were made. Run them again")
        elif found:
            self._repeated = found
            with _refilled(self._repeats):
                source = "data:image/png;base64," + base64.b64encode(found.png).decode()
                element("img", src=source, alt=f"The curves of {RUNS} runs, with bands. The sentences say the same.")
                with element("div"):
                    for sentence in found.sentences:
                        text("p", sentence)
                    text("p", found.caption).classes("aside")

    async def _download_counts(self) -> None:
        with self._telling():
            self._client.download(await self._visitor.do(Visit.counts_csv), "counts.csv", "text/csv")

    async def _download_figure(self) -> None:
        with self._telling():
            png = self._repeated.png if self._repeated else await self._visitor.figure()
            self._client.download(png, "figure.png", "image/png")

    async def _download_scenario(self) -> None:
        def written(visit: Visit) -> bytes:
            lead = "# To replay the lesson: agentepi run lesson.yaml --out lesson\n"
            if visit.experiment.files.found and not self._classroom.is_local:
                lead += "# Keep this file beside the teacher's scenario, since it names the same input files.\n"
            return (lead + yaml_text.dump(to_replay(visit.experiment, self._classroom.is_local))).encode()

        with self._telling():
            self._client.download(await self._visitor.do(written), "lesson.yaml", "application/yaml")


def _refilled(container: ui.element) -> ui.element:
    container.clear()
    return container


def _offered(first: lesson.Lesson) -> dict[str, tuple[str, Callable[[], lesson.Lesson]]]:
    """The menu's words and the way to read each entry. A visitor sends only a key, never a file's name."""
    offered = {} if first.script else {"own": (first.title, lambda: first)}
    for number, name in enumerate(lesson.LESSONS, 1):
        offered[f"lesson {name}"] = (f"{number}. {lesson.built_in(name).title}", partial(lesson.built_in, name))
    return offered | {f"study {name}": (f"Study: {name}", partial(lesson.study, name)) for name in bundled.paths()}
