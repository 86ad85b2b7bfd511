"""What a job tells its caller while it works."""


class Progress:
    """Receives the news of a job. This class is silent, and a subclass shows them."""

    _has_told_of_compiling = False

    def say(self, sentence: str) -> None:
        """Pass on a remark."""

    def show(self, done: int, total: int) -> None:
        """Show how many runs are done. The total may grow from one call to the next."""

    def describe(self, stage: str) -> None:
        """Say how far a job in rounds has come, whose number of runs is not known beforehand. "" ends that."""

    def close(self) -> None:
        """End the display."""

    def compiling(self) -> None:
        """Explain, the first time only, why the work has not begun."""
        if not self._has_told_of_compiling:
            self._has_told_of_compiling = True
            self.say("Compiling the engine. This takes about ten seconds, once for each part that is used.")
