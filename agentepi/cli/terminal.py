"""Everything that is printed. Users' text is never taken for markup or for a terminal's commands."""

import re
import sys
import textwrap
import time
from collections.abc import Iterable, Sequence
from typing import Any

from rich import progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from agentepi.execution.progress import Progress
from agentepi.report.page_tables import Cell, PageTable

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_QUIET_SECONDS = 30
_HEADING_WIDTH = 11
_CELL_WIDTH = 16


def _harmless(text: str) -> str:
    """Spell out the characters that would move the cursor, change colours or turn the text around."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str = "", aside: bool = False) -> None:
    """Print a line: to the standard output, or as an aside to the standard error."""
    print(_harmless(text), file=sys.stderr if aside else sys.stdout, flush=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> None:
    """Print a table. The first `words` columns hold words and are set left, and the others hold numbers."""
    table = Table(box=None, pad_edge=False, show_header=any(headings))
    for place, heading in enumerate(headings):
        table.add_column(Text(_harmless(heading)), justify="left" if place < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_harmless(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 160)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_verdict(sentences: Sequence[str], table: PageTable | None) -> None:
    """Print the first screen of a report. The answer comes last, since a terminal shows its last lines."""
    if table:
        headings = [textwrap.fill(heading, _HEADING_WIDTH, break_long_words=False) for heading in table.headings]
        rows = [[_as_plain_text(cell) for cell in row] for row in table.rows]
        show_table(headings, rows)
        if table.caption:
            say(textwrap.fill(table.caption, 100))
        say()
    say("\n".join(sentences))


def _as_plain_text(cell: Cell) -> str:
    """Write a cell's lines in ASCII, since some terminals have no long dash and no minus sign."""
    lines = [part for line in cell.lines for part in line.split("; ")]
    wrapped = [textwrap.fill(line, _CELL_WIDTH, break_long_words=False, break_on_hyphens=False) for line in lines]
    return "\n".join(wrapped).replace("−", "-").replace("–", "-")


class ProgressBar(Progress):
    """Shows progress as a bar in a terminal. In a log file, a line now and then takes its place."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._stage = ""
        self._last_line = time.monotonic()

    def say(self, sentence: str) -> None:
        """Print a remark as an aside."""
        say(sentence, aside=True)

    def show(self, done: int, total: int) -> None:
        """Move the bar, which appears at the first call."""
        if not sys.stderr.isatty():
            if time.monotonic() > self._last_line + _QUIET_SECONDS:
                self._last_line = time.monotonic()
                self.say(self._stage or f"{done:,} of {total:,} runs")
            return
        if self._bar is None:
            columns = (
                "{task.description}",
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
            )
            self._bar = progress.Progress(*columns, console=Console(stderr=True))
            self._task = self._bar.add_task("", total=total, completed=done)
            self._bar.start()
        self._bar.update(self._task, description=self._stage or "Runs", completed=done, total=total)

    def describe(self, stage: str) -> None:
        """Put these words beside the bar, or into the next lines of a log."""
        self._stage = stage

    def close(self) -> None:
        """Leave the bar as it stands."""
        if self._bar:
            self._bar.stop()
            self._bar = None
