"""Arithmetic on named numbers. It is parsed into a few known operations, and never run as code."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from agentepi.errors import InputError, unknown

NAME = re.compile(r"[^\W\d]\w*")
Values = Mapping[str, float]
Courses = Mapping[str, np.ndarray | float]  # each parameter at some times; one number if it does not vary
_Function = Callable[[Mapping[str, Any]], Any]  # of numbers, or of arrays of them

_LONGEST = 400  # characters
NAMED = re.compile(rf"\$({NAME.pattern})")
_TOKENS = re.compile(r"(?:(?>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?!\w)|(?>[a-z]+) *\(|[-+*/^(), $])+", re.ASCII)
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OF_ONE: dict[str, Callable[..., float]] = {
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "abs": abs,
    "round": lambda value: math.floor(value + 0.5),
}
_OF_SEVERAL: dict[str, Callable[..., float]] = {"min": min, "max": max}
# What takes the place of a function of numbers where the values are arrays
_ON_ARRAYS: dict[Callable[..., float], Callable[..., np.ndarray]] = {
    math.pow: np.power,
    math.exp: np.exp,
    math.log: np.log,
    math.sqrt: np.sqrt,
    operator.truediv: np.divide,
    _OF_ONE["round"]: lambda values: np.floor(values + 0.5),
    min: lambda *values: reduce(np.minimum, values),
    max: lambda *values: reduce(np.maximum, values),
}


class Formula(NamedTuple):
    """A parsed formula, with the names of the parameters that it uses."""

    text: str
    names: tuple[str, ...]
    is_share: bool  # it ends in %
    function: _Function
    array_function: _Function

    def __reduce__(self) -> Any:
        return parse, (self.text,)

    def value(self, values: Values) -> float:
        """Return its value, or NaN where it has none, as for a division by 0."""
        try:
            return float(self.function(values)) / (100 if self.is_share else 1)
        except (ArithmeticError, ValueError):
            return math.nan

    def course(self, courses: Courses) -> np.ndarray:
        """Return its value at each time of the parameters' courses. It is not finite where it has none."""
        with np.errstate(all="ignore"):
            return np.asarray(self.array_function(courses) / (100 if self.is_share else 1))

    def refuse_other_names(self, known: Iterable[str]) -> None:
        """Raise an InputError if it uses a name that is not among these."""
        known = list(known)
        for name in self.names:
            if name not in known:
                raise InputError(unknown("parameter", name, known))


@lru_cache(maxsize=1024)
def parse(text: str) -> Formula:
    """Read a formula, or raise an InputError that says how to write one."""
    arithmetic = text.strip().removesuffix("%")
    names = tuple(dict.fromkeys(NAMED.findall(arithmetic)))
    fault = InputError(
        f"{text!r:.60} is not a formula. Write numbers, $names, + - * / ^ and brackets, as in 1 / $period"
    )
    if len(text) > _LONGEST or not _TOKENS.fullmatch(NAMED.sub("$", arithmetic)):
        raise fault
    try:
        spelt = NAMED.sub(lambda name: f" _{names.index(name[1])} ", arithmetic).replace("^", "**")
        tree = ast.parse(spelt.strip(), mode="eval").body
        function = _function_of(tree, names, {})
        array_function = _function_of(tree, names, _ON_ARRAYS)
    except (SyntaxError, MemoryError, RecursionError):
        raise fault from None
    return Formula(text, names, text.strip().endswith("%"), function, array_function)


def _function_of(node: ast.expr, names: tuple[str, ...], substitutes: Mapping[Any, Callable[..., Any]]) -> _Function:
    """Return a function of the parameters that works out a node, with `substitutes` for some of its operations."""
    match node:
        case ast.Constant(value=int() | float() as written):
            number = float(str(written))
            return lambda _: number
        case ast.Name(id=place) if place[0] == "_":
            return operator.itemgetter(names[int(place[1:])])
        case ast.BinOp(op=sign) if type(sign) in _OPERATORS:
            apply = _OPERATORS[type(sign)]
            arguments = [node.left, node.right]
        case ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
            apply = _OPERATORS[type(sign)]
            arguments = [node.operand]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name[0] != "_":
            if name not in _OF_ONE | _OF_SEVERAL:
                raise InputError(unknown("function", name, _OF_ONE | _OF_SEVERAL))
            if len(arguments) != 1 if name in _OF_ONE else len(arguments) < 2:
                raise InputError(f"{name} takes {'one number' if name in _OF_ONE else 'two numbers or more'}")
            apply = (_OF_ONE | _OF_SEVERAL)[name]
        case _:
            raise SyntaxError
    apply = substitutes.get(apply, apply)
    parts = [_function_of(argument, names, substitutes) for argument in arguments]
    if len(parts) == 2:  # by far the commonest, and worth sparing the list
        left, right = parts
        return lambda values: apply(left(values), right(values))
    return lambda values: apply(*[part(values) for part in parts])
