"""Every example of the manual is run, page by page, in an empty folder.

A block that starts with `# file: NAME` is saved. Other `python` blocks are run, and so are the `$ agentepi` lines of
`console` blocks. Blocks marked `sh` or `py` need what a test cannot have, such as a cluster, or take too long.
"""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest
from helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples_of(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [(kind, text) for kind, text in blocks if kind in ("python", "console") or text.startswith("# file: ")]


@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=lambda page: page.name)
def test_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    for kind, text in examples_of(page):
        if text.startswith("# file: "):
            heading, _, content = text.partition("\n")
            Path(heading.removeprefix("# file: ")).write_text(content, "utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), vars(notebook))
        else:
            for line in re.findall(r"^\$ agentepi (?!app)(.*)", text, re.MULTILINE):
                arguments, _, target = line.partition(" > ")
                answer = cli(*shlex.split(arguments, comments=True))
                assert answer.code == 0, f"{line}: {answer.err}"
                if target:
                    Path(target.split()[0]).write_text(answer.out, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", page.read_text("utf-8"))):
        assert (page.parent / target).exists(), target


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
