"""The browser's own controls, which every keyboard and screen reader knows. All text goes in as text."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from agentepi.app.sliders import Slider

Handler = Callable[[Any], Awaitable[None]]
Setter = Callable[[Any], Awaitable[float]]  # gives the value that holds afterwards
_NUMBER = "(event) => emit({value: event.target.valueAsNumber})"
_TEXT = "(event) => emit({value: event.target.value})"


def text(tag: str, words: str = "") -> TextElement:
    return TextElement(tag=tag, text=words)


def element(tag: str, **attributes: Any) -> ui.element:
    made = ui.element(tag)
    made.props.update({name.replace("_", "-"): str(value) for name, value in attributes.items()})
    return made


def button(words: str, act: Callable[[], Any]) -> TextElement:
    return text("button", words).on("click", act, [])


def choice(label: str, options: Mapping[str, str], chosen: str, act: Handler) -> None:
    with element("label").classes("field"):
        text("span", label)
        with _heard(element("select", aria_label=label), _TEXT, act):
            for value, words in options.items():
                text("option", words).props.update({"value": value, "selected": value == chosen})


def number(label: str, value: int, act: Setter) -> None:
    with element("label").classes("field"):
        text("span", label)
        _set_by(element("input", type="number", min=0, step=1, value=value), act)


def file_opener(label: str, most_bytes: int, act: Callable[[str, str], Awaitable[None]]) -> None:
    """Of a longer file only the start is sent, which is enough to refuse it."""
    read = f"""async (event) => {{
        const [file] = event.target.files;
        if (file) emit({{value: [file.name, await file.slice(0, {most_bytes + 1}).text()]}});
        event.target.value = "";
    }}"""
    with element("label").classes("opener"):
        text("span", label)
        _heard(element("input", type="file", accept=".yaml,.yml,.json"), read, lambda given: act(*map(str, given[:2])))


def slider(described: Slider, value: float, act: Setter) -> None:
    with element("label", title=described.hint).classes("slider"):
        text("span", described.label)
        element("span", data_value=f"{value:g}", aria_hidden="true")
        ends = {"min": described.low, "max": described.high, "step": described.step}
        handle = element("input", type="range", aria_label=described.label, **ends, value=value)
        handle.on("input", js_handler="(event) => stage.showValue(event.target.id, event.target.valueAsNumber)")
        _set_by(handle, act)


def _set_by(control: ui.element, act: Setter) -> None:
    """Of the values that come while one is worked on, only the last counts. The control keeps the keyboard's focus."""
    waiting: list[Any] = []

    async def changed(given: Any) -> None:
        is_busy, waiting[1:] = bool(waiting), [given]
        if is_busy:
            return
        try:
            while waiting:
                held = await act(waiting[0])
                del waiting[0]
        finally:
            waiting.clear()
        control.props["value"] = str(held)
        control.client.run_javascript(f"stage.showValue({control.html_id!r}, {held})")

    _heard(control, _NUMBER, changed)


def _heard(control: ui.element, script: str, act: Handler) -> ui.element:
    return control.on("change", lambda event: act(event.args.get("value")), js_handler=script)
