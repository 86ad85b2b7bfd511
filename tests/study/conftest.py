import pytest

from agentepi import saving


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than these studies do, and has tests of its own."""
    monkeypatch.setattr(saving, "report_files", lambda study: {"report.html": b"<p>"})
