"""Say what a study without a sweep found: which arm, by how much, how surely, and at what cost."""

import numpy as np

from agentepi.analysis import findings
from agentepi.analysis.courses import MANY, died_out
from agentepi.analysis.findings import Comparison, are_identical, compare, direction, has_no_case, ranking, spread_of
from agentepi.analysis.measures import Measure
from agentepi.analysis.point import Point
from agentepi.builtin.case_finding import MEASURES
from agentepi.report import changes
from agentepi.report.arm_table import shown_measures
from agentepi.report.labels import Labels
from agentepi.report.wording import (
    amount,
    arms_named,
    capital,
    counted,
    day,
    listed,
    number,
    percent,
    quoted,
    significant,
    span,
    subject,
)
from agentepi.study.estimates.intervals import FEWEST_RUNS

_MOST_OTHER_CHANGES = 2
_MOST_OTHER_OUTCOMES = 2
_AT_THE_END = 0.98  # of a run


class Answer:
    """The sentences on one point. `featured` is the arm that they are about: the only one, or the best."""

    def __init__(self, point: Point) -> None:
        self._point = point
        self._labels = Labels(point.scenario)
        with_cases = [arm for arm in point.arms if not has_no_case(point, arm)]
        # An arm without a case is compared with none, unless no arm has one, as in a model of something else.
        self._arms = with_cases or point.arms
        self._compares = point.baseline in self._arms and len(self._arms) > 1
        self._ranked = ranking(point, self._arms, point.lead)
        rivals = [arm for arm in self._ranked if arm != point.baseline]
        # Beside a single policy, an arm with another disease is a control, and no choice that anyone could make.
        choices = [arm for arm in rivals if not _has_another_disease(point, arm)]
        if len(rivals) == 2 and len(choices) == 1 and point.policies_of(choices[0]):
            rivals = choices
        self._has_one_rival = len(rivals) == 1
        self.featured = rivals[0] if rivals else point.baseline

    def sentences(self) -> list[str]:
        """Give the answer, in at most two sentences."""
        point = self._point
        if not self._compares:
            return self._lone_arm(self.featured)
        if self._has_one_rival:
            first, *rest = self._one_against_baseline(self.featured)
        elif self._all_are_identical():
            return [f"Every arm has the same results as {quoted(point.baseline)}."]
        elif point.compares_policies:
            first, *rest = self._best_of_many()
        else:
            first, *rest = self._lowest_and_highest()
        if point.runs < FEWEST_RUNS:
            runs = "this one run" if point.runs == 1 else f"these {point.runs} runs"
            first = f"in {runs}, {first}"
        return [capital(first), *rest]

    def further_findings(self) -> list[str]:
        """Give what else bears on the choice: the tests taken, a third arm, the level, and other outcomes."""
        return [*self._testing(), *self._third_arm(), *self._level_after_wave(), *self._other_outcomes()]

    def warnings(self) -> list[str]:
        """Warn of a limit that the answer's arm is likely to exceed, and of arms that gain at another price."""
        sentences = [self._limit(measure) for measure in self._point.key_measures if self._likely_exceeds(measure)]
        for arm in self._arms[1:] if self._compares else ():
            lead, contrary, _ = compare(self._point, arm)
            if arm != self.featured and lead.harm < 0 and contrary:
                gain = changes.briefly(lead, self._labels.measure(lead.measure))
                sentences.append(f"{capital(subject(arm))} {gain}, but {self._briefly(contrary)}.")
        return sentences

    # Two arms

    def _one_against_baseline(self, arm: str) -> list[str]:
        point = self._point
        who = subject(arm)
        if point.scenario.arms[point.baseline].set:  # the values that it sets have a part in every difference
            who = f"against {quoted(point.baseline)}, {who}"
        if are_identical(point, arm, point.baseline):
            in_all = f" in all {point.runs:,} runs" if point.runs > 1 else ""
            first = f"{subject(arm)} has the same results as {quoted(point.baseline)}{in_all}."
            return [first, *_it(cost_in_words(point, arm))]

        comparison = compare(point, arm)
        effect = changes.in_full(comparison.lead, self._labels.measure(point.lead, explained=True))
        others = [found for found in comparison.others if found.sign][:_MOST_OTHER_CHANGES]
        if len(others) == 1:
            further = [changes.with_means(others[0], self._labels.measure(others[0].measure))]
        else:
            further = [self._briefly(others)] if others else []
        return [f"{who} {effect}{self._but(comparison)}.", *_it(further + cost_in_words(point, arm))]

    def _briefly(self, found: list[findings.Change]) -> str:
        """List some clear changes, without saying the same verb twice in a row."""
        parts = []
        for earlier, change in zip([None, *found], found, strict=False):
            words = changes.briefly(change, self._labels.measure(change.measure))
            same_verb = earlier is not None and earlier.sign == change.sign
            parts.append(words.removeprefix(f"{changes.verb(change.sign)} ") if same_verb else words)
        return listed(parts)

    def _but(self, comparison: Comparison) -> str:
        """Add what goes the other way. It shares the first sentence, so that nobody quotes one without the other."""
        return f", but {self._briefly(comparison.contrary)}" if comparison.contrary else ""

    # More arms

    def _all_are_identical(self) -> bool:
        return all(are_identical(self._point, arm, self._point.baseline) for arm in self._arms)

    def _best_of_many(self) -> list[str]:
        point = self._point
        arm = self.featured
        what = self._labels.measure(point.lead, explained=True)
        comparison = compare(point, arm)
        lead = comparison.lead
        if lead.harm >= 0:
            first = f"no arm does clearly better than {quoted(point.baseline)} on {what}."
            parts = [changes.briefly(lead, self._labels.measure(point.lead)) + self._but(comparison)]
            return [first, f"The nearest, {quoted(arm)}, {_joined(parts + cost_in_words(point, arm))}."]
        effect = f"{changes.verb(lead.sign)} {what} most: {changes.how_much(lead)}{self._but(comparison)}"
        first = f"against {quoted(point.baseline)}, {subject(arm)} {effect}."
        return [first, *_it(self._standing(arm) + cost_in_words(point, arm))]

    def _standing(self, best: str) -> list[str]:
        """Say how surely the best arm is the best."""
        point = self._point
        if point.runs == 1:
            return []
        rivals = [arm for arm in self._ranked if arm != best]
        same = [arm for arm in rivals if point.effect(arm, point.lead, against=best).unchanged]
        if same:
            return [f"does exactly as well as {arms_named(same, len(point.arms))}"]
        close = [arm for arm in rivals if not direction(point.effect(arm, point.lead, against=best))]
        if close:
            return [f"is not clearly ahead of {arms_named(close, len(point.arms))}"]
        chance = findings.chances_of_being_best(point, point.lead)[best].alone
        return ["is best in every run" if chance == 1 else f"is best in {percent(chance)} of the runs"]

    def _lowest_and_highest(self) -> list[str]:
        """Give the two ends. Arms that only set values are variants of a model, so none is called the best."""
        point = self._point
        lowest, *_, highest = sorted(self._arms, key=lambda arm: point.mean(arm, point.lead))
        what = self._labels.measure(point.lead, explained=True)
        low, high = (f"{amount(point.mean(arm, point.lead))} in {quoted(arm)}" for arm in (lowest, highest))
        first = f"the mean of {what} runs from {low} to {high}."
        effect = point.effect(highest, point.lead, against=lowest)
        if point.runs == 1:
            return [first]
        if not direction(effect):
            return [first, "Chance alone could explain that."]
        return [first, f"Compared with the first of these, the second is {changes.in_most_runs(effect)}."]

    # One arm

    def _lone_arm(self, arm: str) -> list[str]:
        """Describe the outbreaks that take off. A mean with the failed ones would describe no run."""
        point = self._point
        failed = died_out(point, arm)
        is_mixed = bool(failed.any() and not failed.all())
        kept = ~failed if is_mixed else np.ones(point.runs, bool)
        who = "the run" if point.runs == 1 else "a typical run"
        if is_mixed:
            who = "a typical outbreak that takes off"
        if point.others:
            who += f" of {quoted(arm)}"

        totals = [measure for measure in point.key_measures if measure.role in ("outcome", "deaths", "infections")]
        told = [self._total(measure, point.values(arm, measure)[kept]) for measure in totals[:3]]
        parts = [f"has {listed(told)} among {counted(point.plans[arm].size, 'person', 'people')}"]
        if person_days := findings.cost_of(point, arm).person_days:
            parts.append(changes.cost(person_days, added=person_days))
        sentence = capital(f"{who} {_joined(parts)}.")
        if has_no_case(point, arm):
            return [sentence]
        course = self._course(arm, kept)
        return [sentence, course] if point.scenario.outcomes else [course, sentence]

    def _total(self, measure: Measure, values: np.ndarray) -> str:
        median = float(np.quantile(values, 0.5, method="nearest"))
        spread = f" ({span(*map(amount, spread_of(values)))})" if np.ptp(values) else ""
        things = _counted_things(self._labels.measure(measure))
        if things is None:
            return f"a value of {amount(median)}{spread} for {self._labels.measure(measure, explained=True)}"
        if median == 1 and things in ("deaths", "infections"):
            things = things.removesuffix("s")
        return f"{amount(median)} {things}{spread}"

    def _course(self, arm: str, kept: np.ndarray) -> str:
        point = self._point
        count = self._labels.count(point.plans[arm].prevalent)
        if point.is_plateau(arm):
            return capital(f"{count} {self._settles(arm)}.")
        peaks = point.values(arm, "peak")[kept]
        times = point.values(arm, "peak_time")[kept]
        if len(peaks) == 1:
            return capital(f"{count} peaks at {amount(peaks[0])} {self._when(times[0], 'on')}.")
        heights = span(*map(amount, spread_of(peaks)))
        first, last = spread_of(times)
        when = self._when(first, "on")
        if self._when(last, "on") != when:
            when = f"between {day(first, point.start, 2)} and {day(last, point.start, 2)}"
        if len(peaks) < FEWEST_RUNS:
            return f"In {len(peaks)} runs, {count} peaks at {heights}, {when}."
        return capital(f"{count} peaks at {heights} in 9 of 10 outbreaks, mostly {when}.")

    def _when(self, time: float, preposition: str) -> str:
        if not time:
            return "at the start"
        if time >= _AT_THE_END * self._point.end:
            return "as the run ends"
        return f"{preposition} {day(time, self._point.start, 2)}"

    def _settles(self, arm: str) -> str:
        """Give an arm's endemic level, without the runs in which the disease has died out."""
        levels = self._point.stretches(arm).last
        persists = levels > 0
        words = f"settles at about {significant(levels[persists].mean())}"
        if persists.mean() > 1 - MANY:
            return words
        return f"{words} where it persists, which is in {percent(persists.mean())} of the runs"

    # Findings

    def _third_arm(self) -> list[str]:
        """Tell of the other of two policies, since a choice needs both. More are left to the table."""
        point = self._point
        if not (self._compares and point.compares_policies and len(self._arms) == 3) or self._all_are_identical():
            return []
        (arm,) = set(self._arms) - {point.baseline, self.featured}
        if are_identical(point, arm, point.baseline):
            parts = [f"has the same results as {quoted(point.baseline)}"]
        else:
            parts = [changes.briefly(findings.change(point, arm, point.lead), self._labels.measure(point.lead))]
        return [f"{capital(subject(arm))} {_joined(parts + cost_in_words(point, arm))}."]

    def _level_after_wave(self) -> list[str]:
        """Give the baseline's endemic level where the answer has not, or has given a mean with extinct runs."""
        point = self._point
        levels = [measure for measure in point.key_measures if measure.role == "level"]
        if not levels:
            return []
        if self._compares:
            is_told = (
                point.lead.role == "level" and float(np.mean(point.values(point.baseline, point.lead) > 0)) > 1 - MANY
            )
        else:
            is_told = point.is_plateau(point.baseline)
        if is_told:
            return []
        where = f"in {quoted(point.baseline)}, " if point.others else ""
        return [capital(f"{where}{self._labels.count(levels[0].states)} {self._settles(point.baseline)}.")]

    def _other_outcomes(self) -> list[str]:
        """Tell of each limit, and of each further column of the table in which another arm does clearly better."""
        point = self._point
        sentences = []
        for measure in shown_measures(point):
            if self._likely_exceeds(measure):
                continue  # that is among the warnings
            if point.limit(measure) is not None:
                sentences.append(self._limit(measure))
            elif measure != point.lead and not self._has_one_rival and point.compares_policies:
                best = ranking(point, self._arms, measure)[0]
                # Where the baseline does better, the answer's own sentence has said so.
                if best != point.baseline and direction(point.effect(best, measure, against=self.featured)):
                    means = [amount(point.mean(arm, measure)) for arm in (best, self.featured)]
                    sentences.append(
                        f"On {self._labels.measure(measure)}, {quoted(best)} does best: "
                        f"{means[0]}, against {means[1]} with {quoted(self.featured)}."
                    )
        return sentences[:_MOST_OTHER_OUTCOMES]

    def _likely_exceeds(self, measure: Measure) -> bool:
        point = self._point
        return point.limit(measure) is not None and findings.chance_of_exceeding(point, self.featured, measure) > 0.5

    def _limit(self, measure: Measure) -> str:
        point = self._point
        capacity = findings.capacity(point, point.baseline, measure) or 0
        limit = f"the limit of {number(capacity, 6)} on {self._labels.measure(measure)}"
        chances = {arm: findings.chance_of_exceeding(point, arm, measure) for arm in self._arms}
        if not point.others:
            return f"The chance of exceeding {limit} is {percent(chances[point.baseline])}."
        if len(set(chances.values())) == 1:
            return f"The chance of exceeding {limit} is {percent(chances[self.featured])} in every arm."
        safest = min(self._ranked, key=chances.__getitem__)
        sentence = f"The chance of exceeding {limit} is {percent(chances[self.featured])} with {quoted(self.featured)}"
        if chances[safest] < chances[self.featured] and len(chances) > 2:
            return f"{sentence}, and lowest with {quoted(safest)}: {percent(chances[safest])}."
        other = next(arm for arm in chances if arm != self.featured)
        return f"{sentence}, against {percent(chances[other])} with {quoted(other)}."

    def _testing(self) -> list[str]:
        point = self._point
        if findings.cost_of(point, self.featured).tests is None:
            return []
        tests, positives, traced = (point.mean(self.featured, name) for name in MEASURES)
        parts = [f"takes {counted(tests, 'test', figures=2)}", f"finds {counted(positives, 'positive', figures=2)}"]
        if traced:
            parts.append(f"traces {counted(traced, 'contact', figures=2)}")
        who = capital(subject(self.featured)) if len(point.arms) > 2 else "It"
        return [f"{who} {listed(parts)}{', on average' if point.runs > 1 else ''}."]


def _counted_things(what: str) -> str | None:
    """Return the name of a measure as it can follow a number, such as "beds needed", or None if it cannot."""
    if what.startswith("the number "):
        return what.removeprefix("the number ").removeprefix("of ")
    is_plural = any(word.endswith("s") or word == "people" for word in what.split()[:2])
    return what if is_plural and not what.startswith("the ") else None


def _has_another_disease(point: Point, arm: str) -> bool:
    """Tell whether an arm does nothing but change the rules, or who is ill at first."""
    keys = point.scenario.arms[arm].set
    changes_disease = all(key.partition(".")[0] in ("rules", "initial") for key in keys)
    return bool(keys) and changes_disease and not point.policies_of(arm)


def cost_in_words(point: Point, arm: str) -> list[str]:
    """Say what an arm costs against the baseline, in words that can follow "It". Without any policy, say nothing."""
    cost = findings.cost_of(point, arm)
    if not (cost.added or cost.person_days or point.policies_of(arm)):
        return []
    words = changes.cost(cost.person_days, cost.added)
    if not cost.uncounted:
        return [words]
    uncounted = listed(quoted(policy.name) for policy in cost.uncounted)
    if cost.added or cost.person_days:
        return [f"{words}, not counting its {uncounted}"]
    return [f"keeps nobody at home, so the cost of its {uncounted} is not counted"]


def _joined(parts: list[str]) -> str:
    """Join clauses that may hold commas of their own."""
    return ", and ".join(parts)


def _it(parts: list[str]) -> list[str]:
    return [f"It {_joined(parts)}."] if parts else []
