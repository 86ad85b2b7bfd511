"""A fit's figures: the data over the fitted runs, the course behind them, and each posterior beside its prior."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from agentepi.analysis.fit_findings import Comparison, FitFindings
from agentepi.inference.job import Fitted
from agentepi.inference.observing import shown
from agentepi.inference.priors import is_logarithmic
from agentepi.report.figures import drawing
from agentepi.report.figures.style import StyledFigure, styled
from agentepi.report.labels import Labels
from agentepi.scenario.parameters.distributions import Distribution

MOST_PAIRED = 6  # parameters
_BLUE = drawing.colour(0)
_PALE = "#CFE4F2"
_MIDDLE = "#94C3E1"
_SPAN_FOR_LOGARITHMS = 5  # from the lowest value of a posterior to its highest
_PRIOR_DASHES = (0, (4, 1.5))
_SHORTEST_FORECAST = 0.6  # of the data's span, so that a long run does not dwarf them
_FEWEST_FOR_A_BAND = 3  # rows


def bands_figure(findings: FitFindings) -> StyledFigure:
    """Draw each column's data over what the fitted runs would show, and their forecast."""
    fitted = findings.fitted
    comparisons = findings.comparisons[: drawing.MOST_PANELS]
    scenario = fitted.experiment.scenario
    horizon = _horizon(findings)
    with styled():
        figure = StyledFigure()
        titles = []
        for comparison in comparisons:
            name = comparison.series.name
            titles.append(f"{scenario.labels.get(name, name)}: {shown(comparison.series, scenario.labels)}")
        for axes, comparison in zip(drawing.panels(figure, titles), comparisons, strict=True):
            _draw_comparison(axes, comparison, horizon)
        entries: list[tuple[Artist, object]] = [(_dots(4, "black"), "Data")]
        if any(comparison.score for comparison in comparisons):
            entries.append((_dots(4, "white"), "Not used"))
        return _finished(figure, findings, "People", entries)


def infections_figure(findings: FitFindings) -> StyledFigure:
    """Draw all infections so far, and the running total of each column of entries."""
    fitted = findings.fitted
    within = fitted.times <= _horizon(findings)
    with styled():
        figure = StyledFigure()
        (axes,) = drawing.panels(figure, [""])
        _draw_bands(axes, fitted.times[within], findings.infected[:, within])
        entries: list[tuple[Artist, object]] = []
        for series in fitted.series:
            if series.keys.entries and len(entries) < 3:
                look = drawing.line_look(1 + len(entries))
                (line,) = axes.plot(series.times, np.cumsum(series.values), **look, marker=".", markersize=3)
                entries.append((line, f"{series.name}, in all"))
        _mark_today(axes, fitted.today)
        drawing.from_zero(axes)
        return _finished(figure, findings, "Infections so far", entries)


def reproduction_figure(findings: FitFindings) -> StyledFigure:
    """Draw the effective reproduction number over time."""
    fitted = findings.fitted
    within = fitted.times <= _horizon(findings)
    with styled():
        figure = StyledFigure()
        (axes,) = drawing.panels(figure, [""])
        _draw_bands(axes, fitted.times[within], findings.reproduction[:, within])
        axes.axhline(1, color="black", linewidth=0.8, linestyle="-")
        axes.update_datalim([(0, 1), (fitted.times[within][-1], 1)])
        _mark_today(axes, fitted.today)
        drawing.from_zero(axes)
        return _finished(figure, findings, "R", [])


def _horizon(findings: FitFindings) -> float:
    """Return the time at which the figures end: after all data, and a good while after those that were used."""
    last_rows = [series.times[~np.isnan(series.values)][-1] for series in findings.fitted.series]
    return max((1 + _SHORTEST_FORECAST) * findings.fitted.today, *last_rows)


def _finished(
    figure: StyledFigure, findings: FitFindings, y: str, entries: list[tuple[Artist, object]]
) -> StyledFigure:
    start = findings.fitted.experiment.start_at(0)
    drawing.label(figure, drawing.TIME if start else "Time", y)
    bands: list[tuple[Artist, object]] = [
        (Line2D([], [], color=_BLUE), "Median"),
        (Patch(color=_MIDDLE), "50% of runs"),
        (Patch(color=_PALE), "95% of runs"),
        (Line2D([], [], color=drawing.GREY, linestyle=":"), "Last datum used"),
    ]
    drawing.legend(figure, [*entries, *bands])
    return figure.settle(start)


def _dots(size: float, face: str) -> Line2D:
    return Line2D([], [], color="black", marker="o", markersize=size, markerfacecolor=face, linestyle="none")


def _mark_today(axes: Axes, today: float) -> None:
    axes.axvline(today, color=drawing.GREY, linestyle=":", linewidth=1.2)


def _draw_bands(axes: Axes, times: np.ndarray, bands: np.ndarray) -> None:
    axes.fill_between(times, bands[0], bands[4], color=_PALE, linewidth=0)
    axes.fill_between(times, bands[1], bands[3], color=_MIDDLE, linewidth=0)
    axes.plot(times, bands[2], color=_BLUE, linestyle="-")


def _draw_comparison(axes: Axes, comparison: Comparison, horizon: float) -> None:
    series = comparison.series
    within = series.times <= horizon
    times = series.dated_at[within]
    bands = comparison.bands[:, within]
    if len(times) >= _FEWEST_FOR_A_BAND:
        _draw_bands(axes, times, bands)
    else:
        axes.vlines(times, bands[0], bands[4], color=_PALE, linewidth=14)
        axes.vlines(times, bands[1], bands[3], color=_MIDDLE, linewidth=14)
        axes.plot(times, bands[2], color=_BLUE, marker="_", markersize=14, markeredgewidth=1.8, linestyle="none")
    axes.update_datalim([(0, 0)])
    size = 4 if len(times) < 50 else 2.5
    data = comparison.data[within]
    for rows, face in ((slice(comparison.used), "black"), (slice(comparison.used, None), "white")):
        dots = _dots(size, face)
        dots.set(data=(times[rows], data[rows]), clip_on=False, markeredgewidth=0.8, zorder=3)
        axes.add_line(dots)
    if comparison.used:
        _mark_today(axes, times[comparison.used - 1])
    axes.autoscale_view()
    if axes.dataLim.ymin >= 0:
        drawing.from_zero(axes)


def posteriors_figure(fitted: Fitted) -> StyledFigure:
    """Draw each parameter's posterior beside its prior."""
    labels = Labels(fitted.experiment.scenario)
    names = fitted.priors.names[: drawing.MOST_PANELS]
    across = min(len(names), 2 if len(names) == 4 else 3)
    down = -(-len(names) // across)
    with styled():
        figure = StyledFigure()
        figure.set_figheight(0.3 + 1.9 * down)
        for place, name in enumerate(names, 1):
            axes = figure.add_subplot(
                down, across, place, yticks=[], xlabel=drawing.wrapped(labels.of(name), 56 // across)
            )
            axes.spines["left"].set_visible(False)
            values = fitted.posterior[name]
            prior = fitted.priors.distributions[name]
            if is_logarithmic(prior) and values.max() > _SPAN_FOR_LOGARITHMS * values.min():
                _draw_posterior_of_logarithms(axes, values, prior)
            else:
                _draw_posterior(axes, values, prior)
                axes.locator_params("x", nbins=(8, 4, 3)[across - 1])
            drawing.plain_numbers(axes.xaxis)
        dashes = Line2D([], [], color=drawing.GREY, linestyle=_PRIOR_DASHES)
        drawing.legend(figure, [(Patch(color=_MIDDLE), "Posterior"), (dashes, "Prior")])
        return figure.settle()


def _draw_posterior(axes: Axes, values: np.ndarray, prior: Distribution) -> None:
    """Draw the whole prior too, unless the posterior would then be a mere line."""
    first, last = np.quantile(values, [0.001, 0.999])
    low, high = np.where(np.isfinite(prior.bounds), prior.bounds, prior.quantile([0.002, 0.998]))
    low, high = np.clip([low, high], [first - 4 * (last - first), last], [first, last + 4 * (last - first)])
    if prior.is_discrete:
        atoms = np.unique(prior.quantile(np.linspace(0.001, 0.999, 999)))
        distinct, counts = np.unique(values, return_counts=True)
        axes.bar(distinct, counts / len(values), 0.8 * np.diff(atoms).min(initial=1), color=_MIDDLE)
        axes.plot(atoms, prior.density(atoms), marker=".", color=drawing.GREY, linestyle=_PRIOR_DASHES)
    else:
        heights, edges = np.histogram(values, 16, (first, last), density=True)
        axes.stairs(heights, edges, fill=True, color=_MIDDLE)
        grid = np.linspace(low - (high - low) / 50, high + (high - low) / 50, 400)
        density = prior.density(grid)
        axes.plot(grid, density, clip_on=True, color=drawing.GREY, linestyle=_PRIOR_DASHES)
        axes.set_ylim(0, 1.1 * max(heights.max(), min(np.nanmax(density), 3 * heights.max())))


def _draw_posterior_of_logarithms(axes: Axes, values: np.ndarray, prior: Distribution) -> None:
    """Draw the densities of the logarithm, on an axis that shows the values themselves."""
    heights, edges = np.histogram(np.log(values), 16, density=True)
    axes.stairs(heights, np.exp(edges), fill=True, color=_MIDDLE)
    low, high = prior.quantile([0.001, 0.999])
    grid = np.geomspace(min(low, values.min()) / 1.1, max(high, values.max()) * 1.1, 400)
    axes.plot(grid, grid * prior.density(grid), color=drawing.GREY, linestyle=_PRIOR_DASHES)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 100 * low else (1,), numticks=5))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_ylim(bottom=0)


def pairs_figure(fitted: Fitted, names: list[str]) -> StyledFigure:
    """Draw the posterior of each pair of these parameters."""
    size = len(names) - 1
    with styled():
        figure = StyledFigure()
        figure.set_figheight(min(drawing.WIDTH, 1.8 + 1.6 * size))
        grid = figure.subplots(size, size, sharex="col", sharey="row", squeeze=False)
        for (row, column), axes in np.ndenumerate(grid):
            if column > row:
                axes.set_visible(False)
                continue
            x = names[column]
            y = names[row + 1]
            axes.plot(fitted.posterior[x], fitted.posterior[y], ".", color=_BLUE, markersize=3, alpha=0.3, mew=0)
            axes.lines[0].set_rasterized(True)
            axes.set(xlabel=drawing.wrapped(x, 56 // size), ylabel=drawing.wrapped(y, 48 // size))
            axes.label_outer()
            axes.grid(False)
            axes.locator_params(nbins=max(2, 7 // size))
            drawing.plain_numbers(axes.xaxis)
            drawing.plain_numbers(axes.yaxis)
        return figure.settle()
