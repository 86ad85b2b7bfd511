"""Equations that predict a scenario's counts."""

from agentepi.plugin.components import Theory
from agentepi.plugin.hooks import hookimpl


@hookimpl
def agentepi_components() -> list[type[Theory]]:
    return []
