import runpy

from helpers import ROOT


def test_the_scenario_reference_is_current():
    maker = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert maker["PAGE"].read_text("utf-8") == maker["page"](), "run: python docs/make_reference.py"
