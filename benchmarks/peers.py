"""One workload in another simulator. This runs in the peers' own environment, which has no agentepi.

    python peers.py PEER WORKLOAD PEOPLE LINKS.npy

Prints the processor time of a run and the mean figures, as JSON. The time is the best of three samples, or of fewer if
they are slow. As for agentepi, a sample is the mean of the runs that fill half a second.
"""

import itertools
import json
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

Run = Callable[[], list[float]]  # gives the figures of `workloads.figures`


def _graph(people: int, links: np.ndarray) -> Any:
    import networkx

    graph = networkx.Graph()
    graph.add_nodes_from(range(people))
    graph.add_edges_from(links.tolist())
    return graph


def eon_clocks(people: int, links: np.ndarray) -> Run:
    import EoN

    graph = _graph(people, links)
    random = np.random.default_rng(0)

    def waits(_: int, neighbours: list[int]) -> tuple[dict[int, float], float]:
        """All of a case's draws in one call, which is the quickest way that EoN offers."""
        infections = random.exponential(1 / 0.35, len(neighbours)).tolist()
        return dict(zip(neighbours, infections, strict=True)), random.gamma(3, 1 / 2)

    def run() -> list[float]:
        _, _, ill, recovered = EoN.fast_nonMarkov_SIR(graph, trans_and_rec_time_fxn=waits, initial_infecteds=range(10))
        return [ill.max() / people, recovered[-1] / people]

    return run


def eon_groups(people: int, links: np.ndarray) -> Run:
    """The groups come as cliques, since EoN's fast simulation has no cap."""
    import EoN

    graph = _graph(people, links)

    def run() -> list[float]:
        times, _, ill = EoN.fast_SIS(graph, tau=0.18, gamma=1, rho=0.1, tmax=15)
        return [np.interp(np.arange(10, 16), times, ill).mean() / people]

    return run


def starsim_steps(people: int, links: np.ndarray) -> Run:
    import starsim

    class Waning(starsim.Infection):
        def __init__(self) -> None:
            super().__init__()
            chances = {"init_prev": 0.01, "recovery": 0.1, "waning": 0.02}
            self.define_pars(beta=0.05, **{name: starsim.bernoulli(chance) for name, chance in chances.items()})
            self.define_states(starsim.BoolState("immune"))

        def set_prognoses(self, uids: Any, sources: Any = None) -> None:
            self._move(uids, self.susceptible, self.infected)

        def step_state(self) -> None:
            self._move(self.pars.waning.filter(self.immune.uids), self.immune, self.susceptible)
            self._move(self.pars.recovery.filter(self.infected.uids), self.infected, self.immune)

        def _move(self, people: Any, before: Any, after: Any) -> None:
            before[people] = False
            after[people] = True

    graph = _graph(people, links)
    ready = []
    for seed in range(3):
        network = starsim.StaticNet(graph=graph)
        ready.append(starsim.Sim(n_agents=people, networks=network, diseases=Waning(), dur=200, rand_seed=seed))
        ready[-1].init()
    return lambda: [ready.pop().run(verbose=0).results.waning.prevalence[-1]]


def graph_tool_steps(people: int, links: np.ndarray) -> Run:
    import graph_tool
    from graph_tool.dynamics import SIRSState

    graph_tool.openmp_set_num_threads(1)
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(people)
    graph.add_edge_list(links)

    def run() -> list[float]:
        start = graph.new_vertex_property("int32_t")
        start.a[::100] = 1
        epidemic = SIRSState(graph, s=start, beta=0.05, gamma=0.1, mu=0.02, r=0)
        epidemic.iterate_sync(niter=200)
        return [np.count_nonzero(epidemic.get_state().a == 1) / people]

    return run


def epiworld_sparse(people: int, links: np.ndarray) -> Run:
    import epiworldpy

    model = epiworldpy.Model()
    names = ["S", "E", "I", "H", "R"]
    seeds = itertools.count(1)
    exits = {"E": {"I": 0.25}, "I": {"H": 0.0075, "R": 0.1429}, "H": {"R": 0.1429}}
    model.add_state("S", epiworldpy.UpdateFun.susceptible(exclude=[names.index(name) for name in ("E", "H", "R")]))
    for before, chances in exits.items():
        for after, chance in chances.items():
            model.add_param(chance, before + after)
        parameters = [before + after for after in chances]
        numbers = [names.index(after) for after in chances]
        model.add_state(before, epiworldpy.UpdateFun.rate(parameters, numbers))
    model.add_state("R")
    disease = epiworldpy.Virus("disease", 100, False, 0.0392, 0.0, 0.0)
    disease.set_state(names.index("E"), names.index("R"), names.index("R"))
    model.add_virus(disease)
    model.agents_from_edgelist(links[:, 0].tolist(), links[:, 1].tolist(), people, False)
    model.verbose_off()

    def run() -> list[float]:
        model.run(100, next(seeds))
        return [1 - model.get_db().get_today_total()["counts"][0] / people]

    return run


def covasim_covid(people: int, _: np.ndarray) -> Run:
    """Its own town and disease, without waning, which makes it quicker. Building and seeding are not timed."""
    import covasim

    closure = covasim.change_beta([21, 91], [0, 1], layers="s")
    keys = {"pop_type": "hybrid", "pop_infected": 40, "n_days": 180, "use_waning": False, "verbose": 0}
    first = covasim.Sim(pop_size=people, interventions=closure, **keys).initialize()
    ready = [first.copy() for _ in range(3)]
    return lambda: [ready.pop().run().results["cum_infections"][-1] / people]


def laser_mixed(people: int, _: np.ndarray) -> Run:
    """One patch in daily steps, on one thread. Building a model is not timed."""
    os.environ["NUMBA_NUM_THREADS"] = "1"
    from laser.core import PropertySet, distributions, utils
    from laser.generic import SEIR, Model

    def gamma(mean: float, sd: float) -> Any:
        return distributions.gamma(shape=(mean / sd) ** 2, scale=sd**2 / mean)

    latent = gamma(3, 1)
    infectious = gamma(5, 2)

    def model_of(size: int) -> Any:
        patch = utils.grid(M=1, N=1, population_fn=lambda *_: size)
        for state, count in {"S": size - 100, "E": 0, "I": 100, "R": 0}.items():
            patch[state] = count
        model = Model(patch, PropertySet({"nticks": 180, "beta": 0.5}), skip_capacity=True)
        model.components = [
            SEIR.Susceptible(model),
            SEIR.Recovered(model),
            SEIR.Infectious(model, infectious),
            SEIR.Exposed(model, latent, infectious),
            SEIR.Transmission(model, latent),
        ]
        return model

    model_of(1000).run()  # compiles
    ready = [model_of(people) for _ in range(12)]

    def run() -> list[float]:
        model = ready.pop()
        model.run()
        return [1 - model.nodes.S[-1].sum() / people]

    return run


_PEERS = {
    ("epiworldpy", "sparse"): epiworld_sparse,
    ("Covasim", "covid"): covasim_covid,
    ("EoN", "clocks"): eon_clocks,
    ("EoN", "groups"): eon_groups,
    ("LASER", "mixed"): laser_mixed,
    ("LASER", "mixed_daily"): laser_mixed,
    ("Starsim", "steps"): starsim_steps,
    ("graph-tool", "steps"): graph_tool_steps,
}


def main(peer: str, workload: str, people: str, links: str) -> None:
    run = _PEERS[peer, workload](int(people), np.load(links))
    seconds: list[float] = []
    figures: list[list[float]] = []
    while len(seconds) < 3 and sum(seconds) < 10:
        start = time.process_time()
        before = len(figures)
        while time.process_time() < start + 0.5:
            figures.append(run())
        seconds.append((time.process_time() - start) / (len(figures) - before))
    print(json.dumps([min(seconds), np.mean(figures, axis=0).tolist()]))


if __name__ == "__main__":
    main(*sys.argv[1:])
