"""What several folders of tests share."""

import contextlib
import io
import os
from pathlib import Path
from typing import NamedTuple

import pytest

from agentepi.cli import main

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
DATA = Path(os.environ.get("AGENTEPI_TEST_DATA") or ROOT / "data")

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="set AGENTEPI_TEST_DATA to a folder of the public data sets")


class Answer(NamedTuple):
    code: int
    out: str
    err: str


def cli(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = main([str(each) for each in arguments])
    return Answer(code, out.getvalue(), err.getvalue())
