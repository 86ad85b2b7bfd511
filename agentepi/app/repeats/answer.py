"""Say what the many runs show. The sentences count runs, and leave means and intervals to the details."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agentepi.app.bounds import RUNS
from agentepi.app.lessons.lesson import BEDS_NEEDED, DAYS_OVER, Lesson, capitalised
from agentepi.app.play.decisions import Decisions
from agentepi.app.repeats.runs import AT_RISK, CURVE, SECOND_TOP, SECOND_WAVE, STILL_INFECTED, Repeats
from agentepi.app.repeats.wording import MANY, Sides, listed, noun_for, of_the_runs, typical, usual_span, written
from agentepi.study.batch import Columns

_MOST_TOLD = 3
_NOTABLE_RISK = 5  # Risks that differ by fewer infections in 100 are not told.
_NOTABLE_HEAD_START = 0.02  # The worlds must differ by this share in how many can catch the disease at the start.


@dataclass(frozen=True)
class _World:
    """The many runs of one world. The first is the one that the visitor plays."""

    name: str
    phrase: str
    """Names the world within a sentence, as in "with your lockdown"."""
    table: Columns

    @property
    def has_second_wave(self) -> np.ndarray:
        """Tell for each run whether it had a second wave."""
        return np.isfinite(self.table[SECOND_WAVE])


def answer_of(lesson: Lesson, decisions: Decisions, repeats: Repeats) -> dict[str, Any]:
    """Return the sentences, the table and the curves of the many runs.

    `own` speaks of the visitor's run. The page holds back `over` and the table's first column until that has ended.
    """
    worlds = []
    for index, (name, table) in enumerate(repeats.worlds.items()):
        phrase = ("with your lockdown", "without it")[index] if decisions.lockdowns else f'with "{name}"'
        worlds.append(_World(name, phrase, table))
    return {
        "sentences": _sentences(lesson, worlds),
        "terms": _terms(lesson),
        "own": {"playing": _while_playing(lesson, decisions), "over": _own_run(lesson, worlds)},
        "table": _table(lesson, worlds),
        "times": repeats.times.tolist(),
        "worlds": [_curves(lesson, world, repeats.times) for world in worlds],
    }


def _told_measures(lesson: Lesson) -> list[str]:
    """Return the measures that get a sentence. A challenge draws its hospital, so it speaks only of that."""
    if lesson.script.challenge:
        return [BEDS_NEEDED, DAYS_OVER]
    return list(lesson.measures)[:_MOST_TOLD]


def _heights(lesson: Lesson, world: _World) -> np.ndarray:
    """Return the exact height of each run's curve."""
    return world.table[BEDS_NEEDED if lesson.script.challenge else "peak"]


def _curves(lesson: Lesson, world: _World, times: np.ndarray) -> dict[str, Any]:
    """Return a world's curves. A peak may fall between two points, so each curve also gets its exact top."""
    curves = world.table[CURVE]
    top_times = times[curves.argmax(axis=1)] if lesson.script.challenge else world.table["peak_time"]
    tops = np.column_stack([top_times.round(2), _heights(lesson, world)])
    return {"name": world.name, "curves": curves.tolist(), "tops": tops.tolist()}


def _terms(lesson: Lesson) -> str:
    """Say what the measures count."""
    if lesson.script.challenge:
        return f"The beds needed are the most people who are {lesson.words_for_any(lesson.watched)} at once."
    return (
        f"The peak is the most people who are {lesson.words_for_any(lesson.watched)} at once: the top of a curve. "
        "Infections are the new ones, without those who had it at the start."
    )


def _table(lesson: Lesson, worlds: list[_World]) -> list[list[str]]:
    heads = [f"{RUNS} runs: {world.name}" for world in worlds] if len(worlds) > 1 else [f"{RUNS} runs"]
    rows = [["", "Your run", *heads]]
    for measure, words in lesson.measures.items():
        usual = [f"{typical(world.table[measure])} ({usual_span(world.table[measure])})" for world in worlds]
        rows.append([words, written(worlds[0].table[measure][0]), *usual])
    return rows


def _sentences(lesson: Lesson, worlds: list[_World]) -> list[str]:
    if len(worlds) > 1:
        of_measures = [_compared(lesson, measure, *worlds) for measure in _told_measures(lesson)]
        of_measures += _risk(*worlds)
    else:
        of_measures = [_alone(lesson, measure, worlds[0]) for measure in _told_measures(lesson)]
    of_endings = _endings(lesson, worlds[0])
    if lesson.script.challenge:  # A hospital holds so few that its waves cannot be told from chance.
        return of_measures + of_endings
    of_waves = _second_waves(lesson, worlds)
    if worlds[0].has_second_wave.mean() > 0.5:
        return of_waves + of_measures + of_endings
    return of_measures + of_waves + of_endings


def _alone(lesson: Lesson, measure: str, world: _World) -> str:
    values = world.table[measure]
    noun = capitalised(noun_for(lesson, measure))
    if np.ptp(values) == 0:
        return f"{noun} was {written(values[0])} in every run."
    return f"{noun} was typically {typical(values)}. Nine runs in ten had {usual_span(values)}."


def _compared(lesson: Lesson, measure: str, yours: _World, alongside: _World) -> str:
    """Say in how many runs a measure was lower, higher and the same. The three add up to all the runs."""
    sides = Sides.of(yours.table[measure] - alongside.table[measure])
    start = f"{capitalised(yours.phrase)}, {noun_for(lesson, measure)} was"
    if sides.same == RUNS:
        return f"{start} the same as {alongside.phrase} in every run: typically {typical(yours.table[measure])}."

    if not sides.is_clear:
        parts = [f"not clearly different: lower in {of_the_runs(sides.lower)}", f"higher in {sides.higher or 'none'}"]
    else:
        parts = [f"{sides.usual_way} than {alongside.phrase} in {of_the_runs(max(sides.lower, sides.higher))}"]
        if fewer := min(sides.lower, sides.higher):
            other_way = "higher" if sides.usual_way == "lower" else "lower"
            parts.append(f"{other_way} in {fewer}")
    if sides.same:
        parts.append(f"the same in {sides.same}")
    medians = f"{typical(yours.table[measure])}, against {typical(alongside.table[measure])}"
    return f"{start} {listed(parts)}. Typically it was {medians}."


def _risk(yours: _World, alongside: _World) -> list[str]:
    """Compare the risks. Where fewer start healthy, fewer infections say nothing yet about the risk of those who do."""
    if not (yours.table[AT_RISK].all() and alongside.table[AT_RISK].all()):
        return []
    if abs(yours.table[AT_RISK].mean() / alongside.table[AT_RISK].mean() - 1) < _NOTABLE_HEAD_START:
        return []
    your_risk = np.round(100 * yours.table["infections"] / yours.table[AT_RISK])
    risk_alongside = np.round(100 * alongside.table["infections"] / alongside.table[AT_RISK])
    if abs(np.median(your_risk) - np.median(risk_alongside)) < _NOTABLE_RISK:
        return []
    return [
        "For every 100 people who could catch it at the start, there were typically "
        f"{typical(your_risk)} infections {yours.phrase}, and {typical(risk_alongside)} {alongside.phrase}."
    ]


def _second_waves(lesson: Lesson, worlds: list[_World]) -> list[str]:
    if all(world.has_second_wave.sum() < MANY for world in worlds):
        return []
    yours = worlds[0]
    came = yours.has_second_wave
    start = f"{capitalised(yours.phrase)}, a" if len(worlds) > 1 else "A"
    sentences = [f"{start} second wave came in {of_the_runs(came.sum())}."]
    if came.sum() >= MANY:
        height = f"{typical(yours.table[SECOND_TOP][came])} {lesson.words_for_any(lesson.watched)}"
        day = typical(yours.table[SECOND_WAVE][came].round())
        sentences.append(f"Typically it rose to {height}, around day {day}.")
    for world in worlds[1:]:
        count = of_the_runs(world.has_second_wave.sum())
        sentences.append(f"{capitalised(world.phrase)}, a second wave came in {count}.")
    return [" ".join(sentences)]


def _endings(lesson: Lesson, world: _World) -> list[str]:
    """Say so if many runs died out early, or were not over on the last day."""
    table = world.table
    sentences = []
    fizzled = np.sum((table[STILL_INFECTED] == 0) & (table["infections"] < table[AT_RISK] / 10))
    if fizzled >= MANY:
        what = "your epidemic died out before it had infected a tenth of those who could catch it"
        sentences.append(f"In {of_the_runs(fizzled)}, {what}.")
    unfinished = np.sum(table[CURVE][:, -1] > _heights(lesson, world) / 4)
    if unfinished >= MANY:
        what = "your curve was still above a quarter of its top on the last day"
        sentences.append(f"In {of_the_runs(unfinished)}, {what}.")
    return sentences


def _while_playing(lesson: Lesson, decisions: Decisions) -> str:
    said = "Your own run is not over yet, so its numbers can still grow. "
    said += f"The {RUNS} runs go on to day {written(lesson.plan.end)}"
    if decisions.lockdowns and decisions.lockdowns[-1][1] is None:
        said += ", and in them your lockdown is never lifted"
    return f"{said}."


def _own_run(lesson: Lesson, worlds: list[_World]) -> str:
    """Place the visitor's run among the others, and explain each measure in which it went against them."""
    measures = _told_measures(lesson)
    sentences = [f"Your own run is one of the {RUNS}: the thick line.", _rank(lesson, measures[0], worlds[0])]
    exceptions = []
    if len(worlds) > 1:
        for measure in measures:
            exceptions += _exception(lesson, measure, *worlds)
    if not lesson.script.challenge:
        exceptions += _exceptional_waves(worlds[0])
    if exceptions:
        sentences += ["Yours went against the rule.", *exceptions]
        sentences.append("Who happens to infect whom is chance, and can outweigh a choice. So one run proves little.")
    return " ".join(sentences)


def _rank(lesson: Lesson, measure: str, world: _World) -> str:
    values = world.table[measure]
    said = f"In your run, {noun_for(lesson, measure)} was {written(values[0])}."
    others = Sides.of(values[1:] - values[0])
    if others.lower + others.higher == 0:
        return said
    parts = [f"{others.lower or 'none'} came out lower", f"{others.higher or 'none'} came out higher"]
    if others.same:
        parts.append(f"{others.same} came out the same")
    return f"{said} Of the other {RUNS - 1} runs, {listed(parts)}. Only their luck was different."


def _exception(lesson: Lesson, measure: str, yours: _World, alongside: _World) -> list[str]:
    """Say so if a measure of the visitor's run did not go the way that most runs clearly went."""
    changes = yours.table[measure] - alongside.table[measure]
    sides = Sides.of(changes)
    if changes[0] < 0:
        way = "lower"
        alike = sides.lower
    elif changes[0] > 0:
        way = "higher"
        alike = sides.higher
    else:
        way = "the same"
        alike = sides.same
    if not sides.is_clear or alike == max(sides):
        return []
    return [
        f"{capitalised(noun_for(lesson, measure))} was {written(yours.table[measure][0])} {yours.phrase} "
        f"and {written(alongside.table[measure][0])} {alongside.phrase}: {way}, as in only {of_the_runs(alike)}."
    ]


def _exceptional_waves(yours: _World) -> list[str]:
    """Say so if the sentences speak of second waves, and the visitor's run is among the few of its kind."""
    came = yours.has_second_wave
    alike = int(np.sum(came == came[0]))
    if came.sum() < MANY or alike > RUNS / 4:
        return []
    return [f"It had {'a' if came[0] else 'no'} clear second wave, like only {of_the_runs(alike)}."]
