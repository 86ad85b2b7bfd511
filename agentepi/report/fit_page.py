"""The report of a fit."""

import numpy as np

from agentepi.analysis.fit_findings import FitFindings
from agentepi.report.figures import fits
from agentepi.report.figures.drawing import MOST_PANELS
from agentepi.report.figures.style import Illustration
from agentepi.report.page import FirstScreen, Part, Section, render_page
from agentepi.report.sentences.fit_text import fit_verdict, parameter_table
from agentepi.report.wording import counted, listed, quoted


def fit_report_files(findings: FitFindings, warnings: list[str]) -> dict[str, bytes]:
    """Return the page and its figures, by their places in the folder."""
    fitted = findings.fitted
    rows = sum(comparison.used for comparison in findings.comparisons)
    facts = [counted(rows, "observed value"), counted(fitted.runs, "try", "tries")]
    first = FirstScreen("A fit to an outbreak", facts, fit_verdict(findings), _data_and_runs(findings), warnings)
    sections = [
        _hidden_course(findings),
        _parameters(findings),
        _pairs(findings),
        Section("How the data were read", [" ".join(fitted.notes)], _left_out([one.name for one in fitted.series])),
        Section("The method", _method(findings)),
    ]
    return render_page(fitted.experiment, first, sections)


def _left_out(names: list[str], most: int = MOST_PANELS) -> list[str]:
    if len(names) <= most:
        return []
    return [f"The figure has no room for {listed(map(quoted, names[most:]))}."]


def _data_and_runs(findings: FitFindings) -> Illustration:
    caption = (
        "The data, and what the fitted runs of the first arm would show: the median, and the bands that hold 50% and "
        "95%. After the last datum used, that is a forecast."
    )
    return Illustration.of("fit", fits.bands_figure(findings), caption)


def _hidden_course(findings: FitFindings) -> Section:
    """Return R over time, and all infections beside those that were seen."""
    parts: list[Part] = []
    if np.ptp(findings.infected[-1]) > 0:
        caption = "All infections so far in the fitted runs, with the first cases, and the cases that the data show."
        parts.append(Illustration.of("infections", fits.infections_figure(findings), caption))
    if np.isfinite(findings.reproduction).any():
        caption = (
            "The effective reproduction number, R, in the fitted runs: how many people one case infects at each time. "
            "It is the daily infections for each infectious person, times the days that a case is infectious. It is "
            "averaged over about one such period, and left out while fewer than three people are infectious."
        )
        parts.append(Illustration.of("reproduction", fits.reproduction_figure(findings), caption))
    return Section("The infections that were not seen, and R over time", parts)


def _parameters(findings: FitFindings) -> Section:
    names = findings.fitted.priors.names
    if not names:
        return Section("The parameters", [])
    caption = "Each posterior, with its prior. A narrow posterior shows only the part of the prior around it."
    posteriors = Illustration.of("posteriors", fits.posteriors_figure(findings.fitted), caption)
    return Section("The parameters", [parameter_table(findings), posteriors], _left_out(names))


def _pairs(findings: FitFindings) -> Section:
    names = findings.fitted.priors.used
    if len(names) > fits.MOST_PAIRED:
        tangled = [name for tangle in findings.tangles for name in tangle.names]
        names = list(dict.fromkeys([*tangled, *names]))
    if len(names) < 2:
        return Section("The pairs", [])
    caption = "Each dot is a row of posterior.csv. Along a narrow ridge, one parameter can make up for the other."
    picture = Illustration.of("pairs", fits.pairs_figure(findings.fitted, names[: fits.MOST_PAIRED]), caption)
    return Section("The pairs", [picture], _left_out(names, fits.MOST_PAIRED))


def _method(findings: FitFindings) -> list[Part]:
    fitted = findings.fitted
    sentences = [
        "Particle filters found the parameters and the course of the outbreak together.",
        f"The sample is worth about {counted(round(fitted.effective), 'independent draw')}.",
    ]
    if fitted.longest_sum > 1:
        sentences.append(f"The data were compared with the runs in sums of up to {fitted.longest_sum} rows.")
    if fitted.is_misfit:
        sentences.append(
            f"No run resembled the data, so each may miss them by about {fitted.tolerance:.2g} times what chance "
            "explains. That widens the posterior."
        )
    elif fitted.tolerance:
        sentences.append("Exact hits are rare, so near misses were taken too, and corrected by a regression.")
        if fitted.are_courses_exact:
            sentences.append("A study follows a smaller sample of outbreaks, which give the data exactly.")
        else:
            sentences.append(
                "A study follows a smaller sample of outbreaks, which come close to the data. Each misses a value by "
                "about half as much as two outbreaks with the same past would differ."
            )
    return [" ".join(sentences), "To compare the arms on these outbreaks, run the folder's fitted.yaml."]
