"""A folder as format 1 wrote it, less its report and figures. It is never made anew."""

import shutil
from pathlib import Path

import agentepi

FOLDER = Path(__file__).parent / "format-1"
ROWS = {"counts": 24, "summary": 8, "effects": 22, "interventions": 4, "waves": 8}
OBSERVED = {"incidence", "by_group", "transmissions", "histories", "links", "reproduction"}


def test_format_1_opens_whole():
    results = agentepi.load(FOLDER)
    assert set(results.tables) == set(ROWS) | OBSERVED
    assert {name: len(results.tables[name]) for name in ROWS} == ROWS
    assert all(len(results.tables[name]) for name in OBSERVED)
    assert results.seed == 1
    assert results.verdict.startswith("The arm '=lockdown' leaves the peak unchanged at 1 of the 2 points")
    assert results.counts.iloc[0].to_dict() == {
        "arm": "open",
        "run": 0,
        "time": 0,
        "S": 4,
        "I": 1,
        "R": 0,
        "layers.home.weight": 0.5,
    }
    assert results.summary.groupby("arm").infections.mean().to_dict() == {"open": 2.75, "=lockdown": 2.75}
    second = results.tables["transmissions"].iloc[1]
    assert (second.time, second.source, second.target) == (1.5009623110289056, "7", "=1+1")


def test_its_scenario_still_runs_to_tables_with_the_same_columns(tmp_path):
    again = agentepi.run(shutil.copytree(FOLDER, tmp_path / "copy") / "scenario.yaml", jobs=1)
    for name, stored in agentepi.load(FOLDER).tables.items():
        assert set(stored.columns) <= set(again.tables[name].columns), name
    assert len(again.counts) == ROWS["counts"]
