"""The large figure of a search with one aim shows that aim."""

import pytest
from parameter_cases import village

from agentepi.execution.progress import Progress
from agentepi.experiment.experiment import Experiment
from agentepi.report.figures.search_curves import curves_figure
from agentepi.report.search_verdict import search_verdict
from agentepi.searching.job import SearchJob

OUTCOMES = {"cases": {"entries": "I", "limit": 50}, "sick days": {"person_days": "I"}}


def found_with(**aims):
    scenario = village(
        population=300,
        parameters={"beta": 0.0025, "period": 4},
        time={"mode": "continuous", "end": 90},
        outcomes=OUTCOMES,
        arms={"open": [], "masks": [{"type": "scale", "factor": 0.3, "start": 3, "duration": 8}]},
        search={"vary": {"arms.masks.0.start": [2, 8]}, "budget": 20, **aims},
        runs=10,
    )
    return SearchJob(Experiment.read(scenario), Progress()).run(jobs=1)


@pytest.mark.parametrize(
    ("aims", "measure", "title"),
    [
        ({"minimise": "cases"}, "cases", "Cases so far"),
        ({"minimise": "sick days"}, "sick days", "Sick days so far"),
        ({"maximise": "final_S"}, "final_S", "People in S"),
        ({"minimise": "person_days_restricted", "subject_to": {"cases": {"below": 290}}}, "cases", "Cases so far"),
    ],
)
def test_the_lines_end_at_the_means_of_the_aim(aims, measure, title):
    found = found_with(**aims)
    axes = curves_figure(found).axes[0]
    ends = [line.get_ydata()[-1] for line in axes.lines[:2]]
    assert axes.get_title("left") == title
    assert ends == pytest.approx([found.reference.mean(measure), found.winner.mean(measure)], rel=0.01)


def test_an_aim_without_a_course_gets_bars_and_other_outcomes_get_what_is_averted():
    found = found_with(minimise="infections")
    bars = curves_figure(found).axes[0].patches
    assert [bar.get_width() for bar in bars] == [found.reference.mean("infections"), found.winner.mean("infections")]

    table = search_verdict(found).table
    averted = table.rows[1][table.headings.index("Cases averted")].text.split()[0]
    assert float(averted) == pytest.approx(found.reference.mean("cases") - found.winner.mean("cases"), abs=0.5)
