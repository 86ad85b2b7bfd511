"""Sum the rows of a long series of entries, a few at a time.

From one day to the next, cases scatter by chance. That says almost nothing about the parameters or the state of the
outbreak, but a course that has to match every such wiggle is far harder to find. The posterior given the sums is still
a true posterior, and only slightly wider.
"""

from dataclasses import replace

import numpy as np

from agentepi.inference.series import Series


def joined(series: Series, most: int) -> tuple[Series, np.ndarray]:
    """Return a series of about `most` rows, and how many of the given rows each one sums."""
    rows = len(series.values)
    if rows <= most:
        return series, np.ones(rows)
    from scipy.ndimage import gaussian_filter1d  # slow to import, and few fits get here

    # The sums are short where there are many cases, and where their number changes fast.
    level = gaussian_filter1d(np.sqrt(np.abs(series.values)), 1.5, mode="nearest")
    action = sum(part / (part.mean() + 1e-9) for part in (level, np.abs(np.gradient(level)))) + 0.7
    action = np.minimum(action, np.sum(action) / most)
    part = np.floor((np.cumsum(action) - action / 2) / np.sum(action) * most)
    follows_a_gap = ~np.isclose(series.starts[1:], series.times[:-1])
    firsts = np.flatnonzero(np.append(True, (np.diff(part) > 0) | follows_a_gap))
    sizes = np.diff(firsts, append=rows)
    sums = np.add.reduceat(series.values, firsts)
    return replace(series, starts=series.starts[firsts], times=series.times[firsts + sizes - 1], values=sums), sizes
