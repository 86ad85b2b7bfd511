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

YOUNG = {0: 0.45, 18: 0.51, 65: 0.04}


def scenario(size=20_000, seed=1, **keys):
    return {
        "population": {"type": "town", "size": size, **keys},
        "layers": {"home": {"type": "groups", "by": "household"}, "school": {"type": "groups", "by": "class"}},
        "states": ["S", "I"],
        "initial": {"I": 1},
        "rules": [{"type": "infection", "from": "S", "to": "I", "by": "I", "rate": 0.2}],
        "time": {"mode": "continuous", "end": 5},
        "seed": seed,
    }


def town(*arguments, **keys):
    case = Experiment.read(scenario(*arguments, **keys)).variant(0, "baseline")
    people = pd.DataFrame({name: case.population.column(name) for name in case.population.columns})
    return people.astype({"age": int}), case.warnings


def shares_of_sizes(people, column="household"):
    return people[people[column] != ""].groupby(column).size().value_counts(normalize=True)


@pytest.mark.parametrize("keys", [{}, {"ages": YOUNG}], ids=["usual", "young"])
def test_families_are_plausible(keys):
    people, warnings = town(**keys)
    homes = people.groupby("household").age
    assert not warnings and homes.max().min() >= 18
    generation = (homes.max() - people[people.age < 18].groupby("household").age.max()).dropna()
    assert generation.min() >= 18 and 27 < generation.median() < 35
    couples = (homes.max() - homes.min())[(homes.size() == 2) & (homes.min() > 40)]
    assert couples.median() <= 4
    children = people[people.age < 18]
    assert children.duplicated(["household", "age"]).mean() < 0.06


def test_classes_go_by_age_and_have_a_teacher_and_workplaces_are_skewed():
    people, _ = town()
    in_class = people[people["class"] != ""]
    pupils, teachers = in_class[in_class.age < 18], in_class[in_class.age >= 18]
    assert len(pupils) == people.age.between(5, 17).sum() and (pupils.groupby("class").age.nunique() == 1).all()
    assert pupils.groupby("class").size().between(20, 24).all()
    assert sorted(teachers["class"]) == sorted(set(pupils["class"])) and teachers.age.between(23, 64).all()
    assert (in_class.workplace == "").all()
    workers = people[people.workplace != ""]
    sizes = workers.groupby("workplace").size()
    assert workers.age.between(18, 64).all() and sizes.median() < 0.75 * sizes.mean() and 9 < sizes.mean() < 11


def test_school_and_work_as_asked():
    school = {"ages": "3-15", "share": 0.9, "size": 30}
    people, warnings = town(
        school=school, work={"share": {"16-39": 0.9, "40-69": 0.5}, "sizes": {"2": 0.5, "10-19": 0.5}}
    )
    pupil = (people["class"] != "") & (people.age < 16)
    working = ((people["class"] != "") & ~pupil) | (people.workplace != "")
    for who, ages, share in ((pupil, (3, 15), 0.9), (working, (16, 39), 0.9), (working, (40, 69), 0.5)):
        assert who[people.age.between(*ages)].mean() == pytest.approx(share, abs=0.001)
    assert not warnings and not working[people.age > 69].any() and not pupil[people.age < 3].any()
    assert people[pupil].groupby("class").size().mean() == pytest.approx(30, abs=2)
    sizes = shares_of_sizes(people, "workplace")
    assert sizes[2] == pytest.approx(0.5, abs=0.05) and sizes.index.max() <= 19


weights = st.lists(st.integers(0, 20), min_size=4, max_size=4)


@settings(max_examples=60)
@given(st.sampled_from([1, 2, 7, 40, 2000]), weights.filter(lambda each: any(each[2:])), weights.filter(any))
def test_any_town_is_whole_and_within_a_point_or_says_so(size, ages, homes):
    ages, homes = np.divide(ages, sum(ages)), np.divide(homes, sum(homes))
    people, warnings = town(size, ages=dict(zip([0, 10, 18, 65], ages)), households=dict(zip([1, 2, 3, 6], homes)))  # noqa: B905
    assert len(people) == size and people.age.min() >= 0 and people.groupby("household").age.max().min() >= 18
    off = np.histogram(people.age, [0, 10, 18, 65, 200])[0] / size - ages
    off = np.abs([*off, *(shares_of_sizes(people).reindex([1, 2, 3, 6], fill_value=0) - homes)])
    assert off.max() <= 0.01 + 1e-9 or "more than one point off" in warnings[0]
    if size == 2000:
        assert off[:4].max() < 0.001
        assert off.max() <= 0.01 or ("cannot both hold" in warnings[0] and ages[2:].sum() * (homes @ [1, 2, 3, 6]) < 1)


def test_what_is_not_asked_gives_way():
    people, warnings = town(1000, households={1: 1})
    assert not warnings and people.age.min() >= 18
    people, warnings = town(1000, ages={0: 0.7, 18: 0.3})
    assert not warnings and people.groupby("household").size().mean() > 5


def test_a_town_is_drawn_once_from_the_seed():
    assert town(500)[0].equals(town(500)[0]) and not town(500)[0].equals(town(500, seed=2)[0])
    more = {"arms": {"a": [], "b": {"set": {"rules.0.rate": 1}}}, "sweep": {"initial.I": [1, 2]}}
    experiment = Experiment.read(scenario(500) | more)
    assert experiment.variant(0, "a").population is experiment.variant(1, "b").population


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ("ages: {0: 0.2, 18: 0.7}", "population.ages: the shares must sum to 1, but they sum to 0.9"),
        ("ages: {0: 1, 18: 0}", "needs someone of 18 or more"),
        ("ages: {young: 0.5, 18: 0.5}", "population.ages.young: 'young' is not a band"),
        ("ages: {0: -1, 18: 2}", "population.ages.0: the value '-1' is negative"),
        ("ages: [0.2, 0.8]", "expected shares such as"),
        ("ages: ages.csv", "there is no file 'ages.csv'"),
        ("households: {0: 0.5, 2: 0.5}", "population.households.0: a size must be 1 or more"),
        ("school: {ages: {from: 20}}", "population.school.ages: no age is at least 20 and below 18"),
        ("work: {share: 75}", "population.work.share: must be at most 1"),
        ("work: {size: 5, sizes: {5: 1}}", "only one of 'size' and 'sizes'"),
        ("household: {1: 1}", "Did you mean 'households'"),
    ],
)
def test_bad_keys_get_their_line_and_cause(tmp_path, keys, told):
    path = tmp_path / "town.yaml"
    path.write_text(f"states: [S]\ntime: {{mode: discrete, end: 1}}\npopulation:\n  type: town\n  size: 9\n  {keys}\n")
    with pytest.raises(InputError) as fault:
        Experiment.read(path)
    assert told in str(fault.value) and fault.value.line == 6


@pytest.mark.long
def test_check_export_report_and_a_saved_folder_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ages.csv").write_text("Age,People\n0-17,250\n18-64,600\n65+,150\n")
    (tmp_path / "survey.csv").write_text(",0-17,18+\n0-17,2,3\n18+,1,2\n")
    keys = scenario(1000, ages="ages.csv") | {"runs": 2}
    keys["layers"]["town"] = {"type": "mixing", "file": "survey.csv"}
    (tmp_path / "town.yaml").write_text(json.dumps(keys))
    found = json.loads(cli("check", "town.yaml", "--json").out)
    assert found["targets"]["people aged 0-17"] == {"asked": 0.25, "reached": 0.25}

    assert cli("export", "town.yaml", "--out", "out").code == 0
    people = pd.read_csv("out/people.csv")
    assert list(people) == ["id", "age", "household", "class", "workplace"]
    people["band"] = (people.age // 10).clip(upper=8)
    assert list(found["ages"].values()) == people.groupby("band").size().tolist()
    pairs = people.merge(people, on="household").query("id_x != id_y")
    met = pd.crosstab(pairs.band_x, pairs.band_y).div(people.groupby("band").size(), axis=0)
    assert np.allclose(found["contacts_by_age"]["home"], met)

    results = agentepi.run("town.yaml", out="first")
    assert results.counts.equals(agentepi.run(keys | {"population": "out/people.csv"}).counts)
    page = (tmp_path / "first" / "report.html").read_text()
    assert "People aged 0-17</th>" in page and (tmp_path / "first" / "figures" / "who-meets-whom.svg").exists()
    for name in ("ages.csv", "survey.csv"):
        (tmp_path / name).unlink()
    assert results.counts.equals(agentepi.run("first/scenario.yaml").counts)


def test_export_keeps_a_people_file_that_is_not_its_own(tmp_path):
    (tmp_path / "town.yaml").write_text(json.dumps(scenario(50)))
    (tmp_path / "people.csv").write_text("name\nAnn\n")
    assert cli("export", tmp_path / "town.yaml", "--out", tmp_path, "--overwrite").code == 2
    assert (tmp_path / "people.csv").read_text() == "name\nAnn\n"
