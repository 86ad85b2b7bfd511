"""The page in a real browser, against a server on loopback."""

import contextlib
import json
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pandas as pd
import pytest
from helpers import cli
from pandas.testing import assert_frame_equal

import agentepi

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-pings"]
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"

pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="there is no Chromium on the PATH"),
    pytest.mark.xdist_group("page"),
]


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    command = [sys.executable, "-m", "agentepi", "app", "--port", "0", "--no-browser"]
    folder = tmp_path_factory.mktemp("server")
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            yield next(found[0] for line in server.stdout if (found := re.search(r"http://127\.0\.0\.1:\d+/", line)))
        finally:
            server.terminate()
        assert "Traceback" not in (said := server.stdout.read()), said
    assert not list(folder.iterdir())


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM, args=[*QUIET, ONLY_LOOPBACK])
        with contextlib.closing(chromium):
            yield chromium


@pytest.fixture
def visit(browser, address):
    """Opens pages. Whatever a test does with them, no request may leave the server and no script may fail."""
    requests, faults, pages = [], [], []

    def opened(width=1366, height=768):
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(60_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("websocket", lambda socket: requests.append(socket.url))
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.goto(address)
        expect(page.locator("#play")).to_be_enabled()
        pages.append(page)
        return page

    yield opened
    for page in pages:
        page.context.close()
    assert not faults
    assert {urlsplit(url).netloc for url in requests if url.startswith(("http", "ws"))} == {urlsplit(address).netloc}


def press(page, name, times=1):
    for _ in range(times):
        page.get_by_role("button", name=name, exact=True).click()


def download(page, what, folder):
    with page.expect_download() as coming:
        press(page, f"Download {what}")
    coming.value.save_as(path := folder / coming.value.suggested_filename)
    return path


def upload(page, name, scenario):
    file = {"name": name, "mimeType": "text/plain", "buffer": json.dumps(scenario).encode()}
    page.get_by_label("Open a scenario file").set_input_files(file)


def test_a_lesson_is_played_downloaded_and_replayed(visit, tmp_path):
    page = visit()
    page.get_by_label("Infectious at the start").fill("12")
    expect(page.locator("#legend")).to_contain_text("Infectious 12")
    page.get_by_label("Seed").fill("7")
    page.get_by_label("Seed").press("Enter")
    page.locator("#world0 canvas").focus()
    page.keyboard.press("ArrowRight")
    expect(page.locator("#person h2")).to_have_text("Person 0: Susceptible")
    press(page, "Vaccinate")
    expect(page.locator("#history")).to_contain_text("Day 0: Vaccinated")
    press(page, "Step", 4)
    press(page, "Lock down now")
    expect(page.locator("#world1")).to_contain_text("Alongside: no lockdown")
    press(page, "Step", 6)
    press(page, "Release the lockdown")
    page.get_by_label("Speed").select_option("Very fast")
    press(page, "Play")
    expect(page.locator("#clock")).to_have_text("Day 70.0: the end")

    counts = pd.read_csv(download(page, "counts", tmp_path))
    assert cli("run", download(page, "scenario", tmp_path), "--out", tmp_path / "replay", "--jobs", 1).code == 0
    assert (tmp_path / "replay" / "counts.csv").read_bytes() == (tmp_path / "counts.csv").read_bytes()
    replay = agentepi.load(tmp_path / "replay")
    assert (replay.seed, replay.summary.time_under_lockdown.tolist()) == (7, [0, 3])
    without, locked = (rows.drop(columns="arm").reset_index(drop=True) for _, rows in counts.groupby("arm", sort=False))
    assert_frame_equal(without[without.time <= 2], locked[locked.time <= 2])
    assert not without.equals(locked)
    last = locked.iloc[-1]
    expect(page.locator("#legend b")).to_have_text([f"{last[state]:.0f}" for state in "SIRV"])
    assert download(page, "figure", tmp_path).read_bytes().startswith(b"\x89PNG")


def test_two_visitors_are_independent_and_one_plays_by_keyboard(visit):
    first, second = visit(), visit()
    for key in "ssl":
        first.keyboard.press(key)
    first.get_by_label("People in a home").press("ArrowLeft")
    expect(first.locator("#lockdown")).to_have_text("Release the lockdown")
    expect(first.get_by_label("People in a home")).to_have_value("7")
    expect(first.get_by_label("People in a home")).to_be_focused()
    press(second, "Step")
    expect(second.locator("#clock")).to_have_text("Day 0.5")
    expect(second.locator("#lockdown")).to_have_text("Lock down now")
    assert second.evaluate("stage.board.scene.worlds[0].layers[1].groups[0].length") == 8
    first.wait_for_function("stage.board.scene.worlds[0].layers[1].groups[0].length === 7")
    expect(first.locator("#clock")).to_have_text("Day 1.0")


def test_many_runs_give_a_verdict_with_theory_until_something_changes(visit):
    page = visit()
    page.get_by_label("Lesson").select_option("lesson periods")
    expect(page.locator("#world1")).to_contain_text("equal periods")
    page.get_by_label("Lesson").press("s")
    expect(page.locator("#clock")).to_have_text("Day 0.25")
    expect(page.get_by_label("Lesson")).to_have_value("lesson periods")
    press(page, "Run 200 times")
    expect(page.locator(".repeats")).to_contain_text(re.compile("varied periods.*lower.*pairwise", re.IGNORECASE))
    assert page.locator(".repeats img").evaluate("image => image.naturalWidth") > 500
    press(page, "Lock down now")
    expect(page.locator(".repeats img")).to_have_count(0)


def test_refusals_are_shown_and_the_page_lives_on_at_phone_size(visit, town):
    page = visit(360, 740)
    upload(page, "mine.yaml", town(plugins=["rule.py"]))
    expect(page.get_by_role("alert")).to_contain_text(re.compile(r"^mine\.yaml.*may not load a plugin"))
    name = "<img src=x onerror=alert(1)> `${x}` {{ 1 + 1 }}"
    upload(page, "<b>.yaml", town(name=name, population=61, states=["S", "I", "R", "<i>"]))
    expect(page.locator("h1")).to_have_text(name)
    expect(page.locator("#legend")).to_contain_text("<i> 0")
    page.get_by_label("Work: contacts of each person").fill("5")
    expect(page.get_by_role("alert")).to_contain_text("61 people cannot all have 5 links")
    expect(page.get_by_label("Work: contacts of each person")).to_have_value("4")
    press(page, "Step")
    expect(page.locator("#clock")).to_have_text("Day 0.5")
    page.locator("#world0 canvas").click(position={"x": 80, "y": 150})
    expect(page.locator("#contacts")).to_contain_text("home:")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    upload(page, "large.yaml", town(population=4000))
    expect(page.locator("#world0")).to_contain_text("the picture is left out")


def test_the_server_refuses_what_the_page_would_never_ask(visit, address):
    page = visit()
    own = address + page.locator("meta[name=stage]").get_attribute("content")
    assert page.request.post(own, data={"action": "step", "ticks": 10**9}).status == 400
    assert page.request.post(own, data="x" * 5000).status == 413
    assert page.request.post(address + "stage/unknown", data={"action": "look"}).status == 410
    assert page.request.get(address, headers={"Host": "elsewhere.invalid"}).status == 400
    assert page.request.post(own, data={"action": "step"}).json()["time"] == 0.5
