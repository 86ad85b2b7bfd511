"""A town's districts, and who works where."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from hypothesis import given, settings
from hypothesis import strategies as st

import agentepi
from agentepi import InputError
from agentepi.experiment.experiment import Experiment
from agentepi.inputs import Doubt, FileOptions, read_districts, read_flows

SHARES = {"north": 0.5, "south": 0.3, "coast": 0.2}
NAMES = list(SHARES)
FLOWS = np.array([[80, 20, 0], [30, 60, 10], [25, 25, 50]])


def scenario(size=6000, **keys):
    return {
        "population": {"type": "town", "size": size, "districts": SHARES, **keys},
        "layers": {"work": {"type": "groups", "by": "workplace"}},
        "states": ["S", "I"],
        "time": {"mode": "continuous", "end": 1},
        "seed": 1,
    }


def town(*arguments, **keys):
    variant = Experiment.read(scenario(*arguments, **keys)).variant(0, "baseline")
    people = pd.DataFrame({name: variant.population.column(name) for name in variant.population.columns})
    return people.astype({"age": int}), variant.warnings


def flows_of(people, names=NAMES):
    workers = people[people.work_district != ""]
    shares = pd.crosstab(workers.district, workers.work_district, normalize="index")
    return shares.reindex(index=names, columns=names, fill_value=0).to_numpy()


def assert_places_lie_in_one_district(people):
    assert (people.groupby("household").district.nunique() == 1).all()
    place = people.work_district.where(people.work_district != "", people.district)  # where pupils and workers go
    for column in ("class", "workplace"):
        assert (place[people[column] != ""].groupby(people[column]).nunique() == 1).all()


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text.replace("/", "\n"), "utf-8")
        return tmp_path / name

    return write


def test_districts_and_flows_come_within_a_point():
    people, warnings = town(
        commuting=[["", *NAMES], *([name, *map(int, row)] for name, row in zip(NAMES, FLOWS, strict=True))]
    )
    assert_places_lie_in_one_district(people)
    assert people.district.value_counts(normalize=True).to_dict() == pytest.approx(SHARES, abs=0.001)
    assert flows_of(people) == pytest.approx(FLOWS / 100, abs=0.003) and flows_of(people)[0, 2] == 0
    is_teacher = (people["class"] != "") & (people.age >= 18)
    assert ((people.work_district != "") == (is_teacher | (people.workplace != ""))).all()
    assert is_teacher.sum() == people["class"].nunique() - 1
    assert not [warning for warning in warnings if "point" in warning]


def test_without_flows_people_work_where_they_live_and_are_those_of_the_plain_town():
    people, _ = town()
    assert (flows_of(people) == np.eye(3)).all()
    plain, _ = town(districts=None)
    assert list(plain) == ["age", "household", "class", "workplace"]
    assert people[["age", "household"]].equals(plain[["age", "household"]])


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(1, 3000), st.lists(st.integers(0, 30), min_size=1, max_size=7).filter(any), st.integers(0, 99))
def test_any_town_is_within_a_point_or_says_why_not(size, counts, seed):
    names = [f"d{number}" for number in range(len(counts))]
    flows = np.random.default_rng(seed).integers(1, 9, (len(names), len(names)))
    commuting = {home: dict(zip(names, row.tolist(), strict=True)) for home, row in zip(names, flows, strict=True)}
    people, warnings = town(size, districts=dict(zip(names, 2 * np.array(counts), strict=True)), commuting=commuting)
    assert_places_lie_in_one_district(people)
    reached = people.district.value_counts(normalize=True).reindex(names, fill_value=0)
    assert not reached[np.array(counts) == 0].any()
    said = " ".join(warnings)
    assert (np.abs(reached - np.array(counts) / sum(counts)).max() > 0.01 + 1e-9) == ("too large for finer" in said)
    reached = flows_of(people, names)
    off = np.abs(reached - flows / flows.sum(axis=1, keepdims=True))[reached.any(axis=1)]
    assert (off.max(initial=0) > 0.01 + 1e-9) == ("under 100 workers" in said)


def test_shares_may_be_percentages_or_formulas_and_the_rest_stay():
    keys = scenario(districts={"north": "$x", 7: "1/4", "coast": "25%"}) | {"parameters": {"x": 0.5}}
    keys["population"]["commuting"] = {"north": {7: "$x / 2"}, 7: {}, "coast": {"north": "10%"}}
    population = Experiment.read(keys).variant(0, "baseline").population
    people = pd.DataFrame({name: population.column(name) for name in ("district", "work_district")})
    expected = np.array([[0.75, 0.25, 0], [0, 1, 0], [0.1, 0, 0.9]])
    assert flows_of(people, ["north", "7", "coast"]) == pytest.approx(expected, abs=0.003)


def test_small_districts_are_told():
    _, warnings = town(1000, districts={"a": 0.6, "b": 0.3999, "c": 0.0001})
    assert "Nobody lives in 'c'" in " ".join(warnings) and "in place of 22, since each district" in " ".join(warnings)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("north,5000/south,3000/coast,2000", {}),
        ("coast,2000/south,3000/north,5000", {}),
        ("People by ward//ward,2021/north,5000/south,3000/coast,2000/Total,10000/Source: a census", {}),
        ("code,name,km2,population/E1,north,3.5,5000/E2,south,8,3000/E3,coast,1,2000", {}),
        ("id;Bezirk;Männer;Frauen/11;north;2.400;2.600/14;south;1.500;1.500/19;coast;900;1.100", {"decimal": ","}),
        ('"","area","n"/"1","north",5000/"2","south",3000/"3","coast",2000', {}),
        ("north,south,coast/5000,3000,2000", {}),
        ("year,area,n/2011,north,1/2021,north,5000/2021,south,3000/2021,coast,2000", {"only": {"year": 2021}}),
    ],
)
def test_files_of_districts(file, text, keys):
    table = read_districts(file(text), None, None, FileOptions(**keys))
    assert dict(zip(table.names, table.values, strict=True)) == {"north": 5000, "south": 3000, "coast": 2000}
    assert not [note for note in table.origin.notes if isinstance(note, Doubt)]


def listed(heading, row, names=NAMES):
    rows = [row.format(home=names[i], work=names[j], n=FLOWS[i, j], i=i, j=j) for i, j in np.argwhere(FLOWS)]
    return "/".join([heading, *rows])


@pytest.mark.parametrize(
    "text",
    [
        ",north,south,coast/north,80,20,0/south,30,60,10/coast,25,25,50",
        "Commuters//home,Coast,North,South,Total/Coast,50,25,25,100/North,,80,20,100/South,10,30,60,100/Total,60,135,105,300",
        '"north","south","coast"/"north",80,20/"south",30,60,10/"coast",25,25,50',
        "north,south,coast/80,20,0/30,60,10/25,25,50",
        "80 20 0/30 60 10/25 25 50",
        "work\\home,north,south,coast/north,80,30,25/south,20,60,25/coast,-,10,50",
        listed("", "{home},{work},{n}"),
        listed("home,work,workers", "{home},{work},{n}"),
        listed("w_geocode,h_geocode,S000,createdate", "{work},{home},{n},20200101"),
        listed("residence code,residence,workplace code,workplace,Count", "E{i},{home},E{j},{work},{n}"),
        listed("year,from,to,cyclists,total", "2021,{home},{work},{i}{j},{n}") + "/2021,north,Total,1,100",
    ],
)
def test_files_of_flows(file, text):
    flows = read_flows(file(text), NAMES, None, FileOptions())
    assert flows.inside.tolist() == FLOWS.tolist()
    assert not [note for note in flows.origin.notes if isinstance(note, Doubt)]


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3/1,80,20,0/2,30,60,10/3,25,25,50",
        listed("home,work,n", "{home},{work},{n}", "123"),
        listed("", "{home},{work},{n}", "123"),
    ],
)
def test_districts_may_have_numbers_for_names(file, text):
    assert read_flows(file(text), "123", None, FileOptions()).inside.tolist() == FLOWS.tolist()


def test_flows_that_leave_the_town_get_a_warning(file):
    text = listed("home,work,n", "{home},{work},{n}") + "/north,Capital,100/Capital,north,7"
    people, _ = town(commuting=str(file(text)))
    assert flows_of(people) == pytest.approx(FLOWS / 100, abs=0.003)
    answer = cli("check", file(json.dumps(scenario(commuting="table.csv")), "town.yaml"))
    assert (
        "Warning: population: commuting: 25.0% of the flows lead to places that are not districts"
        in answer.out + answer.err
    )


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"districts": {"north": 0.5, "south": 0.3}}, "population.districts: the shares must sum to 1"),
        ({"districts": {"north": 0.5, "south": "half"}}, "districts.south: the value 'half' is not a number"),
        ({"districts": ["north", "south"]}, "expected shares such as"),
        ({"districts": None, "commuting": {"a": {"a": 1}}}, "commuting: this needs 'districts'"),
        ({"commuting": {"north": {"north": 1}, "south": {"north": 1}}}, "districts.coast: 'commuting' has no flows"),
        (
            {"commuting": {"north": {"suoth": 1}}},
            "commuting.north.suoth: 'suoth' is not a district. Did you mean 'south'",
        ),
        ({"commuting": {"north": {"north": 0.5, "south": 0.2}}}, "live in 'north' sum to 0.7"),
        ({"commuting": [["north", "south", -1]]}, "commuting.0: the value '-1' is negative"),
        ({"commuting": 3}, "expected shares such as"),
    ],
)
def test_bad_keys(keys, told):
    with pytest.raises(InputError, match=told):
        town(**keys)


@pytest.mark.parametrize(
    ("flows", "told"),
    [
        ("home,work,n/north,north,5/south,coast,5", "districts.csv, line 4: 'commuting' has no flows from .* 'coast'"),
        (",north,south/north,5,1/south,1,5", "districts.csv, line 4: 'commuting' has no flows from .* 'coast'"),
        ("home,work,n/north,north,5/south,coats,5", "line 3: 'coats' is not a district. Did you mean 'coast'"),
        ("home,work,n/north,north,5/south,coast,", "line 3: the value is empty"),
        ("year,home,work,n/2011,north,south,5/2021,north,south,6", "line 3: .*only: {year: 2011}"),
        ("home,work,n/a,b,5/b,a,6", "found no flows between the districts 'north', 'south', 'coast'"),
    ],
)
def test_bad_files(file, flows, told):
    districts = file("district,people/north,50/south,30/coast,20", "districts.csv")
    with pytest.raises(InputError, match=told):
        town(districts=str(districts), commuting=str(file(flows)))


def test_a_study_keeps_both_files(file, tmp_path):
    districts = file("north,50/south,30/coast,20", "districts.csv")
    flows = file(listed("home,work,n", "{home},{work},{n}"))
    keys = scenario(600, districts={"file": str(districts)}, commuting=str(flows))
    keys |= {"initial": {"I": 30}, "rules": [{"type": "infection", "from": "S", "to": "I", "by": "I", "rate": 0.5}]}
    counts = agentepi.run(keys, out=tmp_path / "out", runs=2).counts
    districts.unlink()
    flows.unlink()
    assert agentepi.run(tmp_path / "out").counts.equals(counts)
