"""Find the core group: the people among whom cases come to gather after many generations.

Lines of infection that start anywhere would take too long to find a small core. So a rough next-generation matrix is
applied to everyone at once, many times over (power iteration). Its leading eigenvector only says where lines should
start. R0 itself is then measured on those lines, so the matrix need not be exact.
"""

from collections.abc import Iterator

import numpy as np

from agentepi.components.network import Groups, Meetings
from agentepi.theory.r0.courses import Courses
from agentepi.theory.r0.exposures import Route, Setting
from agentepi.theory.r0.passages import PERSON, Passage, pass_along_links, pass_in_groups
from agentepi.theory.r0.rows import compact

_MOST_STEPS = 150
_FEWEST_STEPS = 24
_MOST_WORK = 60_000_000  # memberships times steps
_EARLY_STEP = 6  # lines that start anywhere are measured around this generation
_SETTLED = 1.02  # the most that anyone's share may still grow in two steps
_COURSES = 2000
_HIGHEST_HAZARD = 1e20  # far beyond certain infection, and well within single precision


class _Flows:
    """The infections that pass through each membership of one route. A link counts as a group of two.

    It keeps one number for each membership, in single precision, since a large layer has tens of millions.
    """

    def __init__(self, route: Route, hazards: np.ndarray, people: np.ndarray) -> None:
        """All routes share the table of `people`, and take turns to fill it."""
        network = route.reach.network
        self._network = network.aggregated() if isinstance(network, Meetings) else network
        self._can_be_used_up = route.reach.is_small | route.reach.is_crowd
        listed = self._network.members if isinstance(self._network, Groups) else self._network.pairs
        self._hazards = compact(np.minimum(hazards, _HIGHEST_HAZARD).astype(np.float32))
        self._susceptibility = compact(np.where(route.share_present() > 0, route.susceptibility, 0).astype(np.float32))
        self._passage = Passage(
            people=people,
            members=listed.ravel(),
            weights=() if self._network.weights is None else self._network.weights,
            usual_susceptibility=route.usual_susceptibility,
            infected=np.zeros(listed.size, np.float32),
        )

    def step(self, growth: float) -> None:
        """Add to the people's `offspring`. Their `cases` are the latest generation, divided by `growth`."""
        people = self._passage.people
        people["hazard"] = self._hazards
        people["susceptibility"] = self._susceptibility
        if isinstance(self._network, Groups):
            pass_in_groups(self._passage, self._network.starts, self._can_be_used_up, growth)
        else:
            pass_along_links(self._passage, growth)

    def __len__(self) -> int:
        return len(self._passage.members)


def core_of(setting: Setting) -> np.ndarray | None:
    """Return each person's share of the cases in the long run, or None if a few generations show as much."""
    size = setting.plan.size
    people = np.zeros(size, PERSON)
    routes = [_Flows(route, hazards, people) for route, hazards in zip(setting.routes, _hazards(setting), strict=True)]
    steps = np.clip(_MOST_WORK // max(1, sum(map(len, routes))), _FEWEST_STEPS, _MOST_STEPS)
    # Generations are compared two steps apart, since cases may alternate between two kinds of people.
    latest = [np.full(size, 1 / size, np.float32)]
    growths = [1.0]
    for _ in range(steps):
        people["cases"] = latest[-1]
        people["offspring"] = 0
        for route in routes:
            route.step(growths[-1])
        growth = float(people["offspring"].sum())
        if not 0 < growth < np.inf:
            return None
        growths.append(growth)
        latest = [*latest[-2:], people["offspring"] / growth]
        if len(latest) == 3 and (latest[2] <= _SETTLED * latest[0] + 1e-30).all():
            break
    early = growths[: _EARLY_STEP + 1]
    if growths[-1] * growths[-2] < 1.01 * early[-1] * early[-2]:
        return None
    shares = np.add(latest[-1], latest[-2], dtype=float)
    return shares / shares.sum()


def _hazards(setting: Setting) -> Iterator[np.ndarray]:
    """Yield for each route the mean hazard that each person would put on a contact of weight 1."""
    plan = setting.plan
    rng = np.random.default_rng(0)
    courses_differ = any(part.people is not None for way_out in plan.exits for part in way_out.parts)
    if courses_differ:
        people = np.repeat(np.arange(plan.size), np.clip(400_000 // plan.size, 1, 20))
    else:
        people = rng.integers(plan.size, size=_COURSES)
    states = setting.states[people]
    states[:, 0] = plan.states.index(plan.main_infections[0].to)
    stays, _ = Courses(plan, rng).draw(people, states, np.zeros(len(people)))

    for route in setting.routes:
        drawn = route.rough_hazards(len(people), stays)
        hazards = drawn.reshape(plan.size, -1).mean(axis=1) if courses_differ else drawn.mean()
        if route.infectiousness.people is not None:
            hazards = hazards * route.infectiousness.people
        yield np.broadcast_to(hazards * route.share_present(), plan.size)
