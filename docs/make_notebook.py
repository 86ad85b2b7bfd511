"""Write tutorial.ipynb from tutorial.md, so that the tutorial is written only once.

Usage: python docs/make_notebook.py

The page's text becomes Markdown cells. A block that saves a file becomes Python that writes it, and each command
becomes the call of the Python function that does the same.
"""

import json
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PAGE = Path(__file__).with_name("tutorial.md")
NOTEBOOK = PAGE.with_suffix(".ipynb")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
SAVED = re.compile(r"# (file|add to): (.*)\n")
PICTURE = re.compile(r"^!\[.*\n\n", re.MULTILINE)
IMPORTS = "import subprocess\nimport sys\n\nimport agentepi"
FUNCTIONS = ("run", "fit", "search")


def call_of(command: str) -> str:
    """Return the Python that does what a line such as `$ agentepi run town.yaml --out results` does."""
    arguments = shlex.split(command.removeprefix("$ agentepi "), comments=True)
    if arguments[0] not in FUNCTIONS:
        words = ", ".join(map(json.dumps, ["-m", "agentepi", *arguments]))
        return f"print(subprocess.check_output([sys.executable, {words}], text=True))"
    function, scenario, flag, folder = arguments
    if flag != "--out":
        raise SystemExit(f"the notebook has no call for: {command}")
    return f'agentepi.{function}("{scenario}", out="{folder}")'


def code_of(kind: str, text: str) -> str:
    """Return the Python for one block of the page."""
    saved = SAVED.match(text)
    if saved:
        mode = "w" if saved[1] == "file" else "a"
        content = text[saved.end() :]
        return f'with open("{saved[2]}", "{mode}", encoding="utf-8") as file:\n    file.write("""\\\n{content}""")'
    if kind == "console":
        return "\n".join(map(call_of, text.splitlines()))
    if kind == "python":
        return text
    raise SystemExit(f"the notebook has no cell for this block:\n{text}")


def cell(kind: str, source: str) -> dict[str, Any]:
    """Return a cell in the notebook format, without output."""
    made = {"cell_type": kind, "metadata": {}, "source": source.strip().splitlines(keepends=True)}
    if kind == "code":
        return made | {"execution_count": None, "outputs": []}
    return made


def cells(page: str) -> Iterator[dict[str, Any]]:
    """Yield the cells of the page in order. The imports come before the first code."""
    page = PICTURE.sub("", page)  # a copy of the notebook would lack the files, and its cells draw their own
    position = 0
    for block in BLOCK.finditer(page):
        text = page[position : block.start()]
        if text.strip():
            yield cell("markdown", text)
        if position == 0:
            yield cell("code", IMPORTS)
        yield cell("code", code_of(block[1], block[2]))
        position = block.end()
    yield cell("markdown", page[position:])


def notebook() -> str:
    """Return the text of the notebook's file."""
    content = {
        "cells": list(cells(PAGE.read_text("utf-8"))),
        "metadata": {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}},
        "nbformat": 4,
        "nbformat_minor": 4,
    }
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook(), "utf-8", newline="\n")
