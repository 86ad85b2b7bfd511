"""Sets of few numbers among many, which are listed in order without a look at the others."""

import numpy as np

from agentepi.engine.jit.compiled import Integers, Struct, as_int64, inline, inner, trailing_zeros

# A word holds 64 numbers, and a page 64 words.
WORD_SHIFT = 6
PAGE_SHIFT = 2 * WORD_SHIFT
IN_WORD = 63  # as a mask, it gives a number's bit in its word, or a word's in its page


class Marks(Struct):
    """A bit for each number, with a further bit for each word that is not 0."""

    words: Integers
    used: Integers  # by page


def pages_for(items: int) -> int:
    """Return the number of pages that hold the numbers up to `items`."""
    return (items >> PAGE_SHIFT) + 1


def marks_for(items: int) -> Marks:
    """Return an empty set that can hold the numbers up to `items`."""
    pages = pages_for(items)
    return Marks(words=np.zeros(pages << WORD_SHIFT, np.int64), used=np.zeros(pages, np.int64))


@inline
def _bit_of(number: int) -> int:
    """Return a word with only this number's bit."""
    return as_int64(np.int64(1) << (number & IN_WORD))


@inline
def is_marked(marks: Marks, item: int) -> bool:
    """Tell whether a set holds a number."""
    return (marks.words[item >> WORD_SHIFT] >> (item & IN_WORD)) & 1 == 1


@inline
def add_mark(marks: Marks, item: int) -> None:
    """Put a number into a set."""
    marks.words[item >> WORD_SHIFT] |= _bit_of(item)
    marks.used[item >> PAGE_SHIFT] |= _bit_of(item >> WORD_SHIFT)


@inline
def mark(marks: Marks, item: int, wanted: bool) -> None:
    """Make a set hold a number, or not."""
    word = item >> WORD_SHIFT
    page = item >> PAGE_SHIFT
    bit = _bit_of(item)
    word_bit = _bit_of(word)
    marks.words[word] = (marks.words[word] | bit) if wanted else (marks.words[word] & ~bit)
    used = marks.used[page]
    marks.used[page] = (used | word_bit) if marks.words[word] else (used & ~word_bit)


@inner
def list_marked(marks: Marks, found: np.ndarray) -> int:
    """Write a set's numbers into `found`, in rising order, and return how many they are."""
    count = 0
    for page in range(len(marks.used)):
        used = marks.used[page]
        while used:
            word = (page << WORD_SHIFT) | trailing_zeros(used)
            used = without_lowest(used)
            bits = marks.words[word]
            while bits:
                found[count] = (word << WORD_SHIFT) | trailing_zeros(bits)
                count += 1
                bits = without_lowest(bits)
    return count


@inline
def marked(marks: Marks, room: np.ndarray) -> np.ndarray:
    """Return a set's numbers in rising order, as the first part of the array `room`."""
    return room[: list_marked(marks, room)]


@inline
def next_marked(marks: Marks, first: int) -> int:
    """Return a set's lowest number from `first` on, or -1."""
    word = first >> WORD_SHIFT
    bits = marks.words[word] & (-1 << (first & IN_WORD))
    if not bits:
        page = word >> WORD_SHIFT
        used = marks.used[page] & (-2 << (word & IN_WORD))  # the later words of this page
        while not used:
            page += 1
            if page == len(marks.used):
                return -1
            used = marks.used[page]
        word = (page << WORD_SHIFT) | trailing_zeros(used)
        bits = marks.words[word]
    return (word << WORD_SHIFT) | trailing_zeros(bits)


@inline
def without_lowest(bits: int) -> int:
    """Return a word without the lowest of its bits that are set."""
    return as_int64(np.int64(bits) & (np.int64(bits) - 1))
