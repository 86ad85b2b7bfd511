"""Names that are taken as they are written, but may be slips of the hand."""

import unicodedata
from collections.abc import Collection

from agentepi.inputs import words
from agentepi.inputs.place import listing, quote

_PLACEHOLDERS = words.MISSING - {""} | {"?", "??", "--", "–", "—", "unknown", "missing", "tbd"}


def look_alikes(names: Collection[str], counted_as: str) -> list[str]:
    """A sentence if some of these distinct names may be one, typed in two ways."""
    if "".join(names).isdecimal():
        return []
    first_of: dict[str, str] = {}
    pairs = [(first, each) for each in names if (first := first_of.setdefault(_bare(each), each)) != each]
    if not pairs:
        return []
    both, more = " and ".join(map(quote, pairs[0])), f" The same goes for {len(pairs) - 1:,} more." * (len(pairs) > 1)
    return [f"{both} differ only in letter case, accents or spaces, but count as two {counted_as}.{more}"]


def _bare(name: str) -> str:
    if not name.isascii():
        name = "".join(each for each in unicodedata.normalize("NFD", name) if not "\u0300" <= each <= "\u036f")
    return " ".join(name.casefold().split())


def placeholders(names: Collection[str]) -> list[str]:
    """A sentence if some names of groups may stand for no group at all."""
    found = [name for name in names if name.lower() in _PLACEHOLDERS]
    if not found:
        return []
    verb = "each name" if len(found) > 1 else "names"
    return [f"{listing(found)} {verb} a group like any other. For people in no group, leave the cell empty."]
