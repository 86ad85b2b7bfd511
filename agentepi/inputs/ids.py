"""The text of an id, and the numbering of everyone named in a column."""

import re
import unicodedata
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from agentepi import limits
from agentepi.inputs import words
from agentepi.inputs.column import Column, Table, cell_text
from agentepi.inputs.place import Place, quote

_WHOLE = re.compile(r"(0|-?[1-9][0-9]*)\.0+")
_EXPONENT = re.compile(r"-?[0-9](?:\.[0-9]+[eE]\+?|[eE]\+)[0-9][0-9]?")  # R writes 1e+05; `1e5` may well be a name
_SHORTENED = re.compile(r"[1-9][.,][0-9]{1,5}E\+(1[1-9]|[2-9][0-9])")
_COMMA_WHOLE = re.compile(r"[0-9]*|[0-9]+,00?")
_FRACTION = re.compile(r"[0-9]+\.[0-9]*[1-9][0-9]*")
_EDGES = re.compile(r"^[\s\u200b]+|[\s\u200b]+$")
_ERRORS = frozenset(["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"])


def as_id(value: object) -> str:
    """The text of an id. `7`, `7.0` and `"7.0"` give `"7"`; `"007"`, `"1.10"` and `"NA"` stay as they are."""
    text = cell_text(value)
    if not text.isascii():
        text = _EDGES.sub("", unicodedata.normalize("NFC", text).replace("\xa0", " "))
    if "." in text or "+" in text:
        if whole := _WHOLE.fullmatch(text):
            return whole[1]
        if _EXPONENT.fullmatch(text) and (number := Decimal(text)) == int(number):
            return str(int(number))
    return text


def number_people(column: Column, lines: NDArray[np.int64], table: Table) -> tuple[list[str], NDArray[np.int32]]:
    """Everyone declared or named, and each cell's index among them; -1 for an empty cell."""
    codes, texts = column.distinct
    place = table.place
    joined = "".join(texts)
    if place.file and ("#" in joined or "E+" in joined):
        for code, text in enumerate(texts):
            if text in _ERRORS or _SHORTENED.fullmatch(text):
                cause = f"a spreadsheet has put {quote(text)} in place of an id. Restore the id, formatted as text."
                raise place.error(cause, lines[column.first(code)])
    if table.separator not in (None, ",") and "," in joined and all(map(_COMMA_WHOLE.fullmatch, texts)):
        texts = [text.partition(",")[0] for text in texts]
    ids = texts
    if not joined.isascii() or "." in joined or "+" in joined:
        ids = list(map(as_id, texts))
        _check_spellings(texts, ids, place)
    people = dict.fromkeys([*table.people, *ids])
    people.pop("", None)
    place.within(len(people), limits.PEOPLE, "people")
    if not table.people and len(people) == len(ids):
        return ids, codes.astype(np.int32)
    index = {person: number for number, person in enumerate(people)} | {"": -1}
    return list(people), np.fromiter(map(index.__getitem__, ids), np.int32, len(ids))[codes]


def _check_spellings(texts: list[str], ids: list[str], place: Place) -> None:
    """`7` and `7.0` are one person, unless the digits after the point tell people apart in this file."""
    spelling: dict[str, str] = {}
    for text, person in zip(texts, ids, strict=True):
        if spelling.setdefault(person, text) != text and person.isdecimal():
            both = f"{quote(spelling[person])} and {quote(text)}"
            if other := next(filter(_FRACTION.fullmatch, ids), None):
                raise place.error(f"beside ids like {quote(other)}, {both} may be one person or two. Rename one.")
            place.notes.append(f"Ids that are the same whole number, such as {both}, are one person.")
            return


def declared_people(values: list[object], place: Place) -> list[str]:
    """The ids of things that are known to be different people."""
    place.within(len(values), limits.PEOPLE, "people")
    seen: dict[str, object] = {}
    for value in values:
        person = as_id(value)
        if not person:
            raise place.error("a node has an empty id. Name it.")
        if person in seen:
            raise place.error(f"two nodes, {seen[person]!r} and {value!r}, have the id {quote(person)}. Rename one.")
        seen[person] = value
    return list(seen)


def missing_as_empty(texts: list[str], table: Table) -> list[str]:
    """Empty the marks of missing values. Among words `NA` may be a region, unless the file quotes all its text."""
    marks = {text for text in texts if text.lower() in words.MISSING} - {""}
    if not marks:
        return texts
    if not all(words.is_value(text) for text in texts if text and text not in marks):
        marks &= {"#N/A", "<NA>", "NA"} if table.bare_na_is_missing else {"#N/A", "<NA>"}
        if "NA" in texts and "NA" not in marks:
            note = "Among words, 'NA' is read as a name like any other. If it means missing, leave those cells empty."
            table.place.notes += [note] * (note not in table.place.notes)
    return ["" if text in marks else text for text in texts]
