"""What a study, a fit or a search has to say at first sight. The page, the terminal and a notebook all show it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from agentepi.report.page_tables import PageTable

_MOST_WORDS_OF_AN_ALERT = 26


@dataclass(frozen=True)
class Verdict:
    """The words and the table of a first screen."""

    answer: list[str]
    """One or two sentences."""
    table: PageTable | None = None
    """A row for each arm, schedule or parameter."""
    findings: list[str] = field(default_factory=list)
    """What else bears on the decision, in a few sentences."""
    warnings: list[str] = field(default_factory=list)
    """What could change the decision, the gravest first."""
    alerts: list[str] = field(default_factory=list)
    """The warnings that may undo the answer, and so stand before it. They must be short."""

    @property
    def sentences(self) -> list[str]:
        """All of its words, as the terminal prints them and the manifest keeps them."""
        return [*self.alerts, *self.answer, *self.findings, *self.warnings]

    def resting_on_a_fit(self, warnings: Sequence[str]) -> "Verdict":
        """Return the verdict with a fit's warnings before all others. The gravest stands at the top, if it is short."""
        if not warnings:
            return self
        alert, *rest = warnings
        if len(alert.split()) > _MOST_WORDS_OF_AN_ALERT:
            alert = "These results rest on a fit that has a warning. Read it below."
            rest = list(warnings)
        return replace(self, alerts=[alert, *self.alerts], warnings=[*rest, *self.warnings])
