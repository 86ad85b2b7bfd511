"""A fit's answer and its warnings, in words."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from agentepi.analysis.fit_findings import WORTH_NAMING, Comparison, Estimate, FitFindings, Tangle
from agentepi.inference.forecast import Score
from agentepi.report.labels import Labels
from agentepi.report.page_tables import Cell, PageTable
from agentepi.report.verdict_parts import Verdict
from agentepi.report.wording import counted, day, decimals, fixed, listed, number, quoted, span, with_true_minus


def fit_verdict(findings: FitFindings) -> Verdict:
    """Return what a fit has to say. If it has not settled or cannot follow the data, that comes first."""
    words = _FitWords(findings)
    return Verdict(words.answer(), None, list(words.further()), list(words.cautions()))


def fit_answer(findings: FitFindings) -> list[str]:
    """Return the sentences that give the fitted values, and how well the runs agree with the data."""
    return _FitWords(findings).answer()


def lasting_warnings(findings: FitFindings) -> list[str]:
    """Return the warnings that go with the fit into every study and search that rests on it, the gravest first."""
    words = _FitWords(findings)
    warnings = []
    if not findings.fitted.is_settled:
        warnings.append("The fit has not settled, so this may be far off. Raise 'effort' under 'fit'.")
    if findings.is_misfit:
        warnings.append(f"{words.misfit()}, so this may be far off.")
    for estimate in findings.estimates:
        if not estimate.is_flat:
            warnings += words.at_edge(estimate)
    return [*warnings, *words.missed_totals(), *words.confounded(), *findings.fitted.warnings]


def figures_of(estimate: Estimate) -> tuple[str, ...]:
    """Write the median and the ends, with two figures of half the interval's width."""
    values = (estimate.median, estimate.low, estimate.high)
    places = 0
    if not all(float(value).is_integer() for value in values):
        places = decimals((estimate.high - estimate.low) / 2 or estimate.median, 2)
    if places >= 9 or abs(estimate.high) <= 1e-9:
        return tuple(f"{value:.3g}" for value in values)
    return tuple(fixed(value, places) for value in values)


def parameter_table(findings: FitFindings) -> PageTable:
    """Return each parameter's posterior beside its prior."""
    labels = Labels(findings.fitted.experiment.scenario)
    rows = []
    for estimate in findings.estimates:
        median, low, high = map(with_true_minus, figures_of(estimate))
        prior = findings.fitted.priors.distributions[estimate.name].quantile([0.025, 0.975])
        before = " to ".join(with_true_minus(f"{end:,.4g}") for end in prior)
        rows.append([Cell(labels.of(estimate.name)), Cell(median, strong=True), Cell(span(low, high)), Cell(before)])
    return PageTable("", ["", "Median", "95% of the posterior", "95% of the prior"], rows)


def score_sentence(score: Score) -> str:
    """Say how a forecast did on the rows that the fit has not seen."""
    sentence = (
        f"Of {counted(score.rows, 'later value')} of {quoted(score.name)} that the fit has not seen, the forecast's "
        f"95% band holds {score.within_95:,}, and its 50% band holds {score.within_50:,}. Its weighted interval score "
        f"is {number(score.score)}"
    )
    if score.without_change is None:
        return f"{sentence}, where lower is better."
    return f"{sentence}, and that of expecting no change is {number(score.without_change)}; lower is better."


def _when(time: float, start: date | None) -> str:
    return day(time, start) if start else f"time {number(time, 4)}"


class _FitWords:
    def __init__(self, findings: FitFindings) -> None:
        self._findings = findings
        self._fitted = findings.fitted
        self._labels = Labels(findings.fitted.experiment.scenario)
        self._start = findings.fitted.experiment.start_at(0)

    def answer(self) -> list[str]:
        sentences = [] if self._fitted.is_settled else [self._unsettled()]
        values = self._values()
        if self._findings.is_misfit:
            sentences.append(f"{self.misfit()}: the fit found no course, within the priors, that gives them.")
            sentences += self._far_rows()
            if values:
                sentences.append(f"It comes closest where {values} Do not rely on these values.")
            return sentences
        if values:
            sentences.append(f"By the data, {values}")
        return [*sentences, self._agreement()]

    def _unsettled(self) -> str:
        worth = counted(round(self._fitted.effective), "independent draw")
        return (
            f"The fit has not settled: its sample is worth about {worth}, so its intervals may be far off. "
            "Raise 'effort' under 'fit', or narrow the priors."
        )

    def misfit(self) -> str:
        lost_at = self._findings.lost_at
        since = "" if lost_at is None else f" from {_when(lost_at, self._start)} on"
        # A search that has not settled may only have missed the courses that fit.
        is_unable = "cannot" if self._fitted.is_settled else "perhaps cannot"
        return f"The model {is_unable} follow the data{since}"

    def _values(self) -> str:
        # A parameter of which the data say nothing gets a warning, and no value that would seem to come from them.
        used = [
            estimate
            for estimate in self._findings.estimates
            if estimate.name in self._fitted.priors.used and estimate.learnt != "nothing"
        ]
        if not used:
            return ""
        parts = []
        for estimate in used:
            median, low, high = figures_of(estimate)
            parts.append(f"{self._labels.parameter(estimate.name)} is {median} ({low} to {high})")
        return f"{listed(parts)}, as {'medians' if len(used) > 1 else 'a median'} with 95% of the posterior."

    def _agreement(self) -> str:
        rows = sum(comparison.used for comparison in self._findings.comparisons)
        within = rows - sum(comparison.outside for comparison in self._findings.comparisons)
        if rows > 1:
            held = f"{within:,} of {counted(rows, 'observed value')} lie"
        else:
            held = f"the observed value {'lies' if within else 'does not lie'}"
        agrees = "can give such data" if self._fitted.are_courses_exact else "comes close to the data"
        return f"The model {agrees}, and {held} within the 95% band of its runs."

    def _far_rows(self) -> Iterator[str]:
        comparisons = self._findings.comparisons
        named = [comparison for comparison in comparisons if np.any(comparison.misses > WORTH_NAMING)]
        for comparison in sorted(named, key=lambda comparison: -comparison.misses.max()):
            yield self._furthest_row(comparison)
        rough = [quoted(comparison.series.name) for comparison in comparisons if comparison.is_rougher]
        if rough:
            advice = "A 'noise', or more of it, may mend that."
            yield f"From row to row, {listed(rough)} varies more than the runs do. {advice}"
        elif not named:
            yield "Single values are within its reach, but no run has the shape of the data as a whole."

    def _furthest_row(self, comparison: Comparison) -> str:
        series = comparison.series
        row = comparison.worst
        when = f"{'on' if self._start else 'at'} {_when(series.dated_at[row], self._start)}"
        runs = span(number(comparison.bands[0, row]), number(comparison.bands[-1, row]))
        sentence = f"{quoted(series.name)} is {number(comparison.data[row])} {when}, but the fitted runs give {runs}."
        if comparison.outside > 1:
            sentence += f" {comparison.outside:,} of its {comparison.used:,} values lie outside their 95% band."
        return sentence

    def further(self) -> Iterator[str]:
        """Yield the infections that were not seen, and how the forecast did."""
        if not self._findings.is_misfit:
            yield from self._unseen_infections()
        for comparison in self._findings.comparisons:
            if comparison.score:
                yield score_sentence(comparison.score)

    def _unseen_infections(self) -> Iterator[str]:
        low, _, median, _, high = self._findings.infected[:, self._findings.today]
        if np.ptp(self._findings.infected[-1]) == 0:
            return
        for comparison in self._findings.comparisons:
            series = comparison.series
            if series.keys.entries and comparison.used and not series.keys.where:
                cases = series.values[: comparison.used].sum()
                if cases < 0.9 * low:
                    last = _when(series.dated_at[comparison.used - 1], self._start)
                    yield (
                        f"By {last} there had been about {number(median)} infections ({number(low)} to "
                        f"{number(high)}), and {quoted(series.name)} shows {number(cases)} in all."
                    )
                return

    def cautions(self) -> Iterator[str]:
        for estimate in self._findings.estimates:
            yield from self._little_learnt(estimate)
            yield from self.at_edge(estimate)
        yield from map(self._tangle, self._findings.tangles)
        yield from self.missed_totals()
        yield from self.confounded()

    def missed_totals(self) -> Iterator[str]:
        """Yield a warning for each column of entries whose sum no fitted run reaches, though its single rows fit."""
        if self._findings.is_misfit:
            return
        first_cases = self._findings.infected[-1, 0]
        for comparison in self._findings.comparisons:
            low, high = comparison.totals
            if not comparison.series.keys.entries or low <= comparison.total <= high:
                continue
            sentence = (
                f"{quoted(comparison.series.name)} adds up to {number(comparison.total, 6)}, but the fitted runs give "
                f"{span(number(low, 6), number(high, 6))}."
            )
            if high < comparison.total <= high + first_cases:
                sentence += " The first cases, whom 'initial' places, are no entries: leave them out of the data."
            yield sentence

    def _little_learnt(self, estimate: Estimate) -> Iterator[str]:
        name = self._labels.parameter(estimate.name)
        if estimate.name not in self._fitted.priors.used:
            yield f"The data say nothing about {name}, since the first arm does not use it. It keeps its prior."
        elif estimate.learnt != "something":
            is_tangled = any(estimate.name in tangle.names for tangle in self._findings.tangles)
            alone = " by itself" if is_tangled else ""
            likeness = "its prior" if estimate.learnt == "nothing" else "nearly its prior"
            yield f"The data say {estimate.learnt} about {name}{alone}: its posterior is {likeness}."

    def at_edge(self, estimate: Estimate) -> Iterator[str]:
        """Yield a warning if the prior cuts the posterior off. An edge that nothing can lie beyond is no fault."""
        fitted = self._fitted
        if not estimate.edge or estimate.name not in fitted.priors.used:
            return
        side = 0 if estimate.edge == "low" else 1
        if not fitted.can_widen[estimate.name][side] or not fitted.is_settled or self._findings.is_misfit:
            return
        name = self._labels.parameter(estimate.name)
        bound = fitted.priors.distributions[estimate.name].bounds[side]
        place = f"{bound:.4g}" if np.isfinite(bound) else "far in the tail"
        edge = f"the {('lower', 'upper')[side]} edge of its prior, {place}"
        if estimate.is_flat:
            yield f"The data set no {('lower', 'upper')[side]} limit on {name}: its posterior reaches {edge}."
        else:
            yield (
                f"The posterior of {name} leans on {edge}. The data may favour {('lower', 'higher')[side]} values: "
                "widen the prior, if such values are possible."
            )

    def confounded(self) -> Iterator[str]:
        """Yield a warning if a random walk could do what an intervention within the data is thought to have done."""
        fitted = self._fitted
        variant = fitted.experiment.variant(0, fitted.experiment.arms[0])
        within_data = [one for one in variant.interventions if one.type != "move" and one.start < fitted.today]
        if fitted.priors.walks and within_data:
            walks = listed(map(self._labels.parameter, fitted.priors.walks))
            names = listed(dict.fromkeys(quoted(one.name or one.type) for one in within_data))
            yield (
                f"The drift of {walks} and {names} can explain the same change in the data. "
                "How much is put down to each rests on the priors."
            )

    def _tangle(self, tangle: Tangle) -> str:
        names = list(map(self._labels.parameter, tangle.names))
        how = "the data fix only a combination of them"
        if len(names) == 2:
            other = "higher" if tangle.correlation > 0 else "lower"
            how = f"a higher {names[0]} with a {other} {names[1]} fits about as well"
            how += f" (correlation {tangle.correlation:.2f})"
        return f"{listed(names)} cannot be told apart: {how}. Use their values together, as posterior.csv has them."
