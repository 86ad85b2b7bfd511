import pytest
from plugin_cases import RECOVERY, town

import agentepi
from agentepi import Rule
from agentepi.testing import check


class Polled(Rule):
    type = "polled"

    def update(self, world):
        world.set_rate("S", "I", 0.8 * world.contacts_with(world.is_in("I")))


def test_the_report_and_the_kit_say_when_the_interval_matters():
    scenario = town(Polled(), RECOVERY | {"rate": 1}, population=2000, end=15, runs=8)
    assert "how often 'polled' looks at the run: halving 'every' moves the peak" in agentepi.run(scenario).verdict
    with pytest.warns(UserWarning, match="Halving 'every' changes the answer"):
        assert "'peak'" in check(scenario, runs=8)[3]


def test_they_keep_quiet_when_it_does_not():
    scenario = town(Polled(every=0.05), RECOVERY | {"rate": 1}, end=3, runs=8)
    assert "halving" not in agentepi.run(scenario).verdict
    assert "makes no difference" in check(scenario, runs=8)[3]
    assert not any("Halving" in each for each in check(town(Polled(), mode="discrete"), runs=8))
