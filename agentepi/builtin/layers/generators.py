"""Layers that are drawn from a model of graphs."""

import inspect
from typing import Annotated, Any, Self

import numpy as np
from pydantic import ConfigDict, Field, ValidationInfo, model_validator

from agentepi import inputs
from agentepi.builtin.layers.given import GivenLayer
from agentepi.builtin.layers.graph_sizes import quickest, refuse_huge
from agentepi.builtin.layers.per_group import DrawnAtOnce, GraphModel, Partition
from agentepi.builtin.layers.random_graphs import (
    attached_pairs,
    independent_pairs,
    independent_pairs_in_groups,
    nearly_regular_pairs,
    regular_pairs,
    small_world_pairs,
)
from agentepi.builtin.layers.size_distributions import Counts, Whole, draw, refuse_too_many, shares_of
from agentepi.components.keys import Chance, NonNegative, OneOrMore
from agentepi.components.network import Groups, Links
from agentepi.components.population import Population
from agentepi.components.reading import read_once
from agentepi.errors import InputError, unknown


def _refuse_degree(degree: float, people: int, key: str) -> None:
    if degree > people - 1:
        raise InputError(
            f"{degree:g} is too many: among {people} people, a person can have at most {people - 1} links", key=(key,)
        )
    refuse_too_many(degree * people / 2)


class Complete(DrawnAtOnce):
    """Everyone is linked to everyone. The pairs are not stored."""

    type = "complete"

    def contacts(self, population: Population, rng: np.random.Generator) -> Groups:
        """Return one clique of everyone."""
        return Groups(np.arange(population.size, dtype=np.int32), [population.size], cliques=True)

    def contacts_within(self, partition: Partition, population: Population, rng: np.random.Generator) -> Groups:
        """Return a clique for each group."""
        return Groups(partition.members, partition.sizes, cliques=True)


class Cycle(GraphModel):
    """A ring, in the order of the people."""

    type = "cycle"

    def links_needed(self) -> float:
        """Return 2, for the neighbours on both sides."""
        return 2

    def pairs_among(self, people: int, rng: np.random.Generator) -> np.ndarray:
        """Return each person with the next."""
        numbers = np.arange(people)
        return np.column_stack([numbers, np.roll(numbers, -1)])

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return the ring."""
        return Links(self.pairs_among(population.size, rng))


class RandomRegular(GraphModel):
    """A random graph in which everyone has the same number of links."""

    type = "random_regular"
    degree: Whole
    """The number of links of each person. With `per`, one person of a group has one less if both numbers are odd."""

    def links_needed(self) -> float:
        """Return the degree."""
        return self.degree

    def pairs_among(self, people: int, rng: np.random.Generator) -> np.ndarray:
        """Return a regular graph, or the nearest to one where the link ends are odd in number."""
        if self.degree * people % 2:
            return nearly_regular_pairs(people, self.degree, rng)
        return regular_pairs(people, self.degree, rng)

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return a regular graph, if there is one of this size."""
        _refuse_degree(self.degree, population.size, "degree")
        if self.degree * population.size % 2:
            cause = f"{population.size} people cannot all have {self.degree} links: one of the two numbers must be even"
            raise InputError(cause, key=("degree",))
        return Links(self.pairs_among(population.size, rng))


class ErdosRenyi(GraphModel):
    """Each pair is linked with the same chance."""

    type = "erdos_renyi"
    mean_degree: NonNegative
    """The mean number of links of a person."""

    def links_needed(self) -> float:
        """Return the mean degree."""
        return self.mean_degree

    def pairs_in_groups(self, groups: int, people: int, rng: np.random.Generator) -> np.ndarray:
        """Return the links of all groups of one size, from a single draw."""
        return independent_pairs_in_groups(groups, people, self.mean_degree / (people - 1), rng)

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return the graph G(n, p) of Gilbert (1959)."""
        people = population.size
        _refuse_degree(self.mean_degree, people, "mean_degree")
        return Links(independent_pairs(people, self.mean_degree / max(1, people - 1), rng))


class BarabasiAlbert(GraphModel):
    """Preferential attachment: a few people have very many links."""

    type = "barabasi_albert"
    m: Annotated[int, Field(ge=1)]
    """The links that each newcomer makes. The mean degree is about twice this."""

    def links_needed(self) -> float:
        """Return the links of a newcomer."""
        return self.m

    def pairs_among(self, people: int, rng: np.random.Generator) -> np.ndarray:
        """Return the links, with the people as newcomers in their order."""
        return attached_pairs(people, self.m, rng)

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return the graph of Barabási and Albert (1999)."""
        _refuse_degree(self.m, population.size, "m")
        return Links(self.pairs_among(population.size, rng))


class WattsStrogatz(GraphModel):
    """A small world: a ring of near neighbours, with some links moved at random."""

    type = "watts_strogatz"
    degree: Annotated[Whole, Field(multiple_of=2)]
    """The number of neighbours in the ring."""
    rewire: Chance
    """The chance that a link is moved."""

    def links_needed(self) -> float:
        """Return the number of neighbours in the ring."""
        return self.degree

    def pairs_among(self, people: int, rng: np.random.Generator) -> np.ndarray:
        """Return the links, from a ring in the order of the people."""
        return small_world_pairs(people, self.degree, self.rewire, rng)

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return the graph of Watts and Strogatz (1998)."""
        _refuse_degree(self.degree, population.size, "degree")
        return Links(self.pairs_among(population.size, rng))


class Configuration(DrawnAtOnce):
    """Link ends are paired at random. Loops and double links are dropped, so a degree can fall a little short."""

    type = "configuration"
    degree: Counts = None
    """The number of link ends of a person: a number, shares such as `{2: 0.5, 8: 0.5}`, or a distribution."""
    degrees: Annotated[list[Whole], OneOrMore] | None = None
    """In place of `degree`, a list with one number for each person."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.one_of("degree", "degrees")
        return self

    def _shuffled_ends(self, people: int, rng: np.random.Generator) -> np.ndarray:
        """Return each person's number as often as they have link ends, in random order."""
        if self.degrees is None:
            _refuse_degree(np.dot(*shares_of(self.degree)), people, "degree")
            degrees = draw(self.degree, people, rng)
        elif len(self.degrees) == people:
            degrees = np.array(self.degrees)
        else:
            raise InputError(f"there are {len(self.degrees)} degrees for {people} people", key=("degrees",))
        refuse_too_many(degrees.sum() / 2)
        return rng.permutation(np.repeat(np.arange(people, dtype=np.int32), degrees))

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return the erased configuration model. An odd end is left over."""
        ends = self._shuffled_ends(population.size, rng)
        return Links(ends[: len(ends) // 2 * 2].reshape(-1, 2))

    def contacts_within(self, partition: Partition, population: Population, rng: np.random.Generator) -> Links:
        """Pair the ends within each group."""
        group_of = np.full(population.size, -1)
        group_of[partition.members] = np.repeat(np.arange(len(partition.sizes)), partition.sizes)
        ends = self._shuffled_ends(population.size, rng)
        ends = ends[group_of[ends] >= 0]
        ends = ends[np.argsort(group_of[ends], kind="stable")]
        counts = np.bincount(group_of[ends])
        odd_ends = np.cumsum(counts)[counts % 2 == 1] - 1
        return Links(np.delete(ends, odd_ends).reshape(-1, 2))


class NetworkX(GivenLayer):
    """Any generator of NetworkX, with its arguments as further keys. `n` and `seed` are filled in."""

    model_config = ConfigDict(extra="allow")
    type = "networkx"
    generator: str | None = None
    """Its name, such as `powerlaw_cluster_graph`. Its nodes are the people, in order."""
    graph: Any = None
    """From Python, a graph in place of a generator. Its nodes are ids."""
    _fitting: frozenset[int] = frozenset()  # the numbers of people for which the graph is known to be small enough

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        arguments = self.model_extra or {}
        if self.one_of("generator", "graph") == "graph":
            self._given = read_once(self, "graph", info, inputs.read_links)
            allowed = {}
        else:
            allowed = dict(inspect.signature(self._function()).parameters)
        for key in arguments:
            if key not in allowed or key in ("seed", "create_using"):
                names = [*self.scenario_keys(), *(name for name in allowed if name not in ("seed", "create_using"))]
                raise InputError(unknown("key", key, names), key=(key,))
        return self

    def _function(self) -> Any:
        import networkx as nx

        no_generators = ("_", "is_", "number_of_")
        members = vars(nx.generators).items()
        generators = {
            name: member for name, member in members if callable(member) and not name.startswith(no_generators)
        }
        for name in (self.generator, f"{self.generator}_graph"):
            if name in generators:
                return generators[name]
        raise InputError(unknown("NetworkX generator", self.generator, generators), key=("generator",))

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return the given graph, or one from the generator."""
        if self._given:
            return self._links(population)
        function = quickest(self._function(), population.size)
        arguments = self._arguments(function, population.size, rng)
        try:
            graph = function(**arguments)
            numbers = {node: number for number, node in enumerate(graph.nodes)}
            if set(numbers) == set(range(len(numbers))):
                numbers = {node: node for node in numbers}
            rows = list(graph.edges(data="weight", default=1.0))
        except Exception as error:
            raise InputError(f"NetworkX could not make this graph: {error}") from error
        if len(numbers) != population.size:
            raise InputError(f"this graph has {len(numbers)} nodes, but the population is {population.size}")
        pairs = [(numbers[first], numbers[second]) for first, second, _ in rows]
        return Links(pairs, [weight for _, _, weight in rows])

    def _arguments(self, function: Any, people: int, rng: np.random.Generator) -> dict[str, Any]:
        """Return the generator's arguments with `n` and `seed`, unless the graph would be too large."""
        arguments = dict(self.model_extra or {})
        parameters = inspect.signature(function).parameters
        if "n" in parameters:
            nodes = arguments.setdefault("n", people)
            if isinstance(nodes, int) and nodes > people:
                raise InputError(f"{nodes:,} is more than the population of {people:,}", key=("n",))
        if people not in self._fitting:
            refuse_huge(function, arguments, people)
            self._fitting |= {people}
        if "seed" in parameters:
            arguments["seed"] = int(rng.integers(2**32))
        return arguments
