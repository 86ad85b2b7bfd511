"""Dates, and interventions that repeat."""

from datetime import date, datetime
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from model.running import MODES, finished, infection, scenario, simulation, transition
from model.test_interventions import assert_hazards, lockdown, move, pairs

import agentepi
from agentepi import EpidemicModel, InputError, Intervention, Moment

MONDAY = "2020-03-02"


def dated(*interventions, start=MONDAY, end="2020-04-01", mode="continuous", **keys):
    keys = {"population": 10, "layers": {"work": "complete"}, "arms": {"a": list(interventions)}, **keys}
    return {**scenario(mode, end, **keys), "time": {"mode": mode, "start": start, "end": end}}


def spells(source):
    return [(start, end) for _, start, end in finished(source).spells()]


class Announce(Intervention):
    type = "announce"
    start: float = 3
    on: Moment = 0

    def apply(self, world):
        world.scale(None, self.on)


class TestDates:
    @pytest.mark.parametrize(
        "start",
        ["2020-03-23", "2020-3-23", date(2020, 3, 23), datetime(2020, 3, 23), pd.Timestamp("2020-03-23"), 21]
        + [np.datetime64("2020-03-23", unit) for unit in ("D", "ns")],
    )
    def test_stand_for_times(self, start):
        assert spells(dated(lockdown(start=start, end="2020-03-25 12:00"))) == [(21, 23.5)]

    def test_count_a_leap_day(self):
        assert finished(dated(start="2020-02-28", end="2020-03-01")).time == 2

    @pytest.mark.parametrize("mode", MODES)
    def test_set_the_weekdays(self, mode):
        source = pairs(mode, routine={"weekdays": "work", "weekends": "home"})
        source["time"]["start"] = "2020-03-06"  # a Friday
        assert_hazards(source, [0.6, 0.2, 0.2, 0.6])

    @pytest.mark.parametrize(
        ("source", "message"),
        [
            (dated(lockdown(start="2020-03-23"), start=None, end=30), "give the date of time 0"),
            (dated(lockdown(start="2020-03-01")), "before time 0, which is 2020-03-02"),
            (dated(lockdown(start="2020-02-30")), "2020-02-30 is not a date"),
            (dated(lockdown(start="23/03/2020")), "year-month-day"),
            (dated(lockdown(start="2020-03-23", end="2020-03-20")), r"\(2020-03-20\) is before the start \(2020-03-23"),
            (dated(start=5), "expected a day"),
            (dated(end=1e7), "where dates end"),
            (dated(arms={"a": [], "b": {"set": {"time.start": "2020-03-01"}}}), "same in all arms"),
        ],
    )
    def test_are_checked(self, source, message):
        with pytest.raises(InputError, match=message):
            finished(source)

    def test_reach_plugins(self):
        made = finished(dated(Announce(start=date(2020, 3, 9), on="2020-03-04")))
        assert made.spells() == [("announce", 7, 30)]
        assert made.conditions.scales == {"work": 2}

    def test_reach_a_model_by_hand(self):
        model = EpidemicModel(dated())
        model.advance(date(2020, 3, 4))
        first = model.intervene(lockdown(start=date(2020, 3, 5), end="2020-03-07"))
        second = model.intervene(Announce(start="2020-03-06", end=date(2020, 3, 8)))
        model.advance("2020-03-10")
        assert (first.spells, second.spells) == ([[3, 5]], [[4, 6]])
        assert model.recorded()["date"].iloc[-1] == "2020-03-10"

    def test_reach_sweeps_tables_and_the_verdict(self, tmp_path):
        rules = [infection(rate=0.01), transition(rate=0.3)]
        source = dated(lockdown(start=20), population=200, initial={"I": 10}, rules=rules, observers="incidence")
        assert "March 2020" in agentepi.run(source).verdict
        assert agentepi.solve(source, "mean_field").counts["date"].iloc[-1] == "2020-04-01"
        source["sweep"] = {"arms.a.0.start": {"from": date(2020, 3, 3), "to": "2020-03-17", "step": 7}}
        agentepi.run(source, out=tmp_path)
        results = agentepi.load(tmp_path)
        days = ["2020-03-03", "2020-03-10", "2020-03-17"]
        table = results.tables["interventions"]
        assert (list(table["start"]), list(table["start_date"]), list(table["arms.a.0.start"])) == (
            [1, 8, 15],
            days,
            days,
        )
        for table in (results.counts, results.tables["incidence"]):
            assert list(table)[2:4] == ["time", "date"]
            assert list((pd.to_datetime(table["date"]) - pd.Timestamp(MONDAY)).dt.days) == list(table["time"])
        assert ">9 Mar<" in (tmp_path / "figures/sweep.svg").read_text().replace("\n", "<")


@pytest.mark.parametrize("mode", MODES)
class TestRepeat:
    def test_begins_again_until_the_end(self, mode):
        source = dated(lockdown(start=4, duration=10, repeat=14, end=25), mode=mode)
        assert spells(source) == [(4, 14), (18, 25)]

    def test_acts_in_each_spell(self, mode):
        assert_hazards(pairs(mode, lockdown(duration=1, repeat=2)), [0.1, 0.4, 0.1, 0.4])

    def test_does_not_drift(self, mode):
        starts = [start for start, _ in spells(dated(lockdown(duration=1, repeat=2.1), mode=mode))]
        exact = np.round(2.1 * np.arange(15), 9)
        assert starts == list(exact if mode == "continuous" else np.ceil(exact[:-1]))

    def test_every_counts_within_a_spell(self, mode):
        source = dated(move(count=1, every=1, duration=5, repeat=7), end=14, population=20, mode=mode)
        assert list(np.diff(finished(source).engine.state.rows[:-1, 2], prepend=0)) == [1, 1, 1, 1, 1, 0, 0] * 2

    def test_lasts_from_when_to_until(self, mode):
        triggers = {"when": {"state": "R", "above": 2}, "until": {"state": "R", "above": 12}}
        source = dated(move(count=1, every=1), lockdown(duration=2, repeat=4, **triggers), population=20, mode=mode)
        assert [spell[1:] for spell in finished(source).spells() if spell[0] == "lockdown"] == [
            (3, 5),
            (7, 9),
            (11, 13),
        ]

    def test_theories_follow(self, mode):
        keys = {"population": 5, "initial": {"I": 1}, "rules": [infection(rate=0.1)], "end": 6, "mode": mode}
        listed = dated(*(lockdown(start=start, duration=1) for start in (1, 3, 5)), **keys)
        for model in ("exact", "individual"):
            found = agentepi.solve(dated(lockdown(start=1, duration=1, repeat=2), **keys), model).counts
            assert np.allclose(found["I"], agentepi.solve(listed, model).counts["I"])


@pytest.mark.parametrize(
    ("keys", "message"), [({"repeat": 7}, "needs 'duration'"), ({"repeat": 4, "duration": 10}, "cannot be less")]
)
def test_a_repeat_is_checked(keys, message):
    with pytest.raises(InputError, match=message):
        finished(dated(lockdown(**keys)))


def test_a_plugin_keeps_its_own_names():
    class Own(Intervention):
        type = "own"
        repeat: str = "no"
        rota: ClassVar[int] = 3

        def apply(self, world):
            world.scale(None, len(self.repeat) * self.rota)

    class Inheriting(Own):
        type = "inheriting"

    for each in ({"type": "own", "repeat": "twice"}, Inheriting(repeat="twice")):
        made = finished(dated(each, plugins=[Own]))
        assert (len(made.spells()), made.conditions.scales) == (1, {"work": 15})


def restricted_on(source, times):
    made, found = simulation(source), []
    made.reset(0)
    for time in times:
        made.advance(time)
        found.append(made.engine.derived.restricted.copy())
    return np.array(found)


@pytest.mark.parametrize("mode", MODES)
class TestRota:
    def school(self, mode, **keys):
        people = pd.DataFrame({"id": range(70), "class": np.arange(70) // 7, "age": [40, *[9] * 6] * 10})
        layers = {"home": {"type": "groups", "size": 2}, "work": {"type": "groups", "by": "class"}}
        closing = lockdown(duration=2, repeat=2, where={"age": 9}, **keys)
        return dated(closing, mode=mode, population={"table": people}, layers=layers)

    @pytest.mark.parametrize("parts", [2, 3])
    def test_the_parts_of_each_group_take_turns(self, mode, parts):
        away = restricted_on(self.school(mode, rota=parts), 2 * np.arange(2 * parts)).reshape(2, parts, 10, 7)
        assert (away[0] == away[1]).all()
        assert (away[0].sum(axis=0) == [0, *[1] * 6]).all() and (away.sum(axis=3) == 6 // parts).all()

    def test_compliance_is_a_share_of_each_part(self, mode):
        assert restricted_on(self.school(mode, rota=2, compliance=0.5), [0, 2]).sum(axis=1).tolist() == [15, 15]

    def test_a_pair_that_is_split_never_meets(self, mode):
        assert_hazards(pairs(mode, lockdown(duration=1, repeat=1, rota=2)), [0.1] * 4)

    def test_theories_refuse(self, mode):
        with pytest.raises(InputError, match="no term for a rota"):
            agentepi.solve(dated(lockdown(duration=1, repeat=1, rota=2), population=3, mode=mode), "exact")
