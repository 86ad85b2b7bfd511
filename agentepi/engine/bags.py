"""Sets of small integers that add, remove and pick a random item in constant time."""

import numpy as np

from agentepi.engine.compiled import Indices, Integers, Struct, inline
from agentepi.engine.draws import below


class Bags(Struct):
    starts: Integers
    sizes: Integers
    items: Indices
    places: Indices  # where each item lies in its bag, from 1; 0 if it is not there


def empty_bags(capacities: np.ndarray | list[int]) -> Bags:
    """Bag b can hold the items below `capacities[b]`."""
    starts = np.concatenate([[0], np.cumsum(capacities, dtype=np.int64)]).astype(np.int64)
    items, places = np.zeros(starts[-1], np.int32), np.zeros(starts[-1], np.int32)
    return Bags(starts=starts, sizes=np.zeros(len(capacities), np.int64), items=items, places=places)


@inline
def put(bags: Bags, bag: int, item: int, wanted: bool) -> None:
    """Make the bag hold the item, or not. A bag that is already right keeps its order."""
    start = bags.starts[bag]
    place = bags.places[start + item]
    if wanted and not place:
        bags.items[start + bags.sizes[bag]] = item
        bags.sizes[bag] += 1
        bags.places[start + item] = bags.sizes[bag]
    elif place and not wanted:
        bags.sizes[bag] -= 1
        last = bags.items[start + bags.sizes[bag]]
        bags.items[start + place - 1] = last
        bags.places[start + last] = place
        bags.places[start + item] = 0


@inline
def item_at(bags: Bags, bag: int, index: int) -> int:
    return bags.items[bags.starts[bag] + index]


@inline
def pick(bags: Bags, bag: int, key: int) -> int:
    return item_at(bags, bag, below(key, bags.sizes[bag]))


@inline
def pick_other(bags: Bags, bag: int, item: int, key: int) -> int:
    """Any item but `item`, which need not be in the bag."""
    place = bags.places[bags.starts[bag] + item]
    if not place:
        return pick(bags, bag, key)
    index = below(key, bags.sizes[bag] - 1)
    return item_at(bags, bag, index + (index >= place - 1))


@inline
def clear(bags: Bags) -> None:
    for bag in range(len(bags.sizes)):
        for index in range(bags.sizes[bag]):
            bags.places[bags.starts[bag] + item_at(bags, bag, index)] = 0
        bags.sizes[bag] = 0
