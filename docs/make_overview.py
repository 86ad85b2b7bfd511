"""Follow the tutorial, and save the first screen of its report as the picture of the README and the tutorial.

Usage: python docs/make_overview.py

It needs Chromium.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

from make_gallery import save
from make_notebook import PAGE, cells
from playwright.sync_api import sync_playwright

REPORT = Path("policies") / "report.html"
WIDTH = 1366  # of the browser's window, in points
HEIGHT = 730  # down to the end of the first screen
SHARPNESS = 1.25  # pixels for each point


def follow_tutorial() -> None:
    """Run the tutorial's code in the current folder, until it has written the report."""
    names: dict[str, object] = {}
    for cell in cells(PAGE.read_text("utf-8")):
        if cell["cell_type"] == "code" and not REPORT.exists():
            exec("".join(cell["source"]), names)


def save_first_screen(report: Path) -> None:
    """Open a report in a browser, and save a picture of its top."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT}, device_scale_factor=SHARPNESS)
        page.goto(report.resolve().as_uri())
        save(page.screenshot(), "overview", round(WIDTH * SHARPNESS))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        follow_tutorial()
        save_first_screen(REPORT)
