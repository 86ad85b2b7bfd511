import pytest

from agentepi.report import html_page as page


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than these studies do, and has tests of its own."""
    monkeypatch.setattr(page, "report_files", lambda study, diseases: {"report.html": b"<p>"})
