"""Pydantic's findings as one plain sentence."""

from typing import Any

from pydantic import ValidationError

from agentepi.errors import InputError, unknown

_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "a name",
    "path": "the name of a file",
    "list": "a list such as [a, b]",
    "tuple": "a list such as [a, b]",
    "dict": "keys with values, such as {name: value}",
    "model": "keys with values, such as {name: value}",
}
_BOUNDS = {"gt": "more than {:g}", "ge": "{:g} or more", "lt": "less than {:g}", "le": "at most {:,.15g}"}


def first_fault(error: ValidationError) -> InputError:
    finding = error.errors()[0]
    key, facts = tuple(part for part in finding["loc"] if part != "[key]"), finding.get("ctx", {})
    if isinstance(cause := facts.get("error"), InputError):
        return cause if cause.file else InputError(cause.cause, key=(*key, *cause.key))
    if finding["type"] == "missing" and isinstance(key[-1], str):
        return InputError(f"the key '{key[-1]}' is missing", key=key[:-1])
    return InputError(_cause(finding, facts), key=key)


def _cause(finding: Any, facts: dict[str, Any]) -> str:
    kind, given = finding["type"], finding["input"]
    shown = "nothing" if given is None else f"{given!r:.60}"
    if "error" in facts:
        return str(facts["error"])
    if kind == "literal_error":
        return unknown("value", given, (each.strip(" '") for each in facts["expected"].replace(" or ", ",").split(",")))
    if kind == "string_too_short":
        return "a name cannot be empty"
    if kind == "missing":
        return "this list is too short"
    if kind in ("too_short", "too_long"):
        limit = f"at least {facts['min_length']}" if kind == "too_short" else f"at most {facts['max_length']}"
        return f"give {limit}, not {facts['actual_length']}"
    for name, words in _BOUNDS.items():
        if name in facts:
            return f"must be {words.format(facts[name])}, but is {shown}"
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        comma = isinstance(given, str) and given.replace(",", "", 1).isdigit()
        return f"expected {expected}, but got {shown}" + (". Write decimals with a point" if comma else "")
    return f"{finding['msg'].replace('Input should', 'must')}, but is {shown}"
