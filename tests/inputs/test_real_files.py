"""Public contact files give their published figures, through the shortest scenario, which then runs."""

import json

import numpy as np
import pytest
from helpers import DATA, cli, needs_data

import agentepi
from agentepi import inputs
from agentepi.errors import InputError

pytestmark = needs_data


def checked_and_run(folder, layer, population=None):
    """What `check` says of the people and of the layer."""
    scenario = {
        "layers": {"contacts": layer | ({"file": str(DATA / layer["file"])} if "file" in layer else {})},
        "states": ["S", "I"],
        "initial": {"I": 5},
        "rules": [{"type": "infection", "from": "S", "to": "I", "by": "I", "rate": 200}],
        "time": {"mode": "continuous", "end": 3},
        "seed": 1,
    }
    if population:
        scenario["population"] = population | {"file": str(DATA / population["file"])}
    (path := folder / "scenario.yaml").write_text(json.dumps(scenario), encoding="utf-8")
    answer = cli("check", path, "--json")
    assert answer.code == 0, answer.err
    found, last = json.loads(answer.out), agentepi.run(path).counts.iloc[-1]
    assert last["S"] + last["I"] == found["people"] and last["I"] > 5
    return {"people": found["people"], **found["layers"]["contacts"]}


@pytest.mark.parametrize(
    ("kind", "file", "right"),
    [
        ("timed", "tij_InVS.dat", {"people": 92, "links": 755}),
        ("timed", "hospital_lyon_contacts.dat", {"people": 75, "links": 1139}),
        ("timed", "highschool_2012.csv", {"people": 180, "links": 2220}),
        ("edges", "sp_school_day1.gexf", {"people": 236, "links": 5899, "total_weight": 5899}),
        ("edges", "raccoon_reynolds_matrix_03.graphml", {"people": 23, "links": 50, "total_weight": 645}),
        ("edges", "highschool_friendship_arclist.net", {"people": 134, "links": 406}),
        ("edges", "ca-GrQc.txt", {"people": 5242, "links": 14_484}),
        ("groups", "hyperedges-contact-high-school-classes.txt", {"people": 327, "groups": 7818}),
        ("groups", "hif/lesmis.hif.json", {"people": 80, "groups": 402}),
    ],
)
def test_a_type_and_a_file_are_enough(tmp_path, kind, file, right):
    assert checked_and_run(tmp_path, {"type": kind, "file": file}).items() >= right.items()


def test_durations_as_weights(tmp_path):
    layer = {"type": "edges", "file": "sp_school_day1.gexf", "columns": {"weight": "duration"}, "weight": 1e-3}
    assert checked_and_run(tmp_path, layer)["total_weight"] == pytest.approx(1210.4)


def test_aggregated_contacts_with_their_roster(tmp_path):
    times = np.loadtxt(DATA / "tij_InVS.dat")[:, 0]
    layer = {"type": "timed", "file": "tij_InVS.dat", "aggregate": True}
    found = checked_and_run(tmp_path, layer, {"file": "workplace_InVS_metadata.txt"})
    assert found["total_weight"] * (np.ptp(times) + 20) == pytest.approx(196_540)


@pytest.mark.parametrize(
    ("file", "by", "people", "groups"),
    [
        ("workplace_InVS_metadata.txt", 2, 92, 5),
        ("highschool_2012_metadata.txt", 2, 180, 5),
        ("hagelloch.csv", "family_ID", 188, 69),
    ],
)
def test_rosters(tmp_path, file, by, people, groups):
    found = checked_and_run(tmp_path, {"type": "groups", "by": by}, {"file": file})
    assert (found["people"], found["groups"]) == (people, groups)


def test_rows_memberships_and_sizes():
    for file, rows in {
        "tij_InVS.dat": 9827,
        "hospital_lyon_contacts.dat": 32_424,
        "highschool_2012.csv": 45_047,
    }.items():
        assert len(inputs.read_timed(DATA / file).times) == rows
    for file, memberships in {"hyperedges-contact-high-school-classes.txt": 18_192, "hif/lesmis.hif.json": 862}.items():
        assert len(inputs.read_groups(DATA / file).members) == memberships
    for file, column, sizes in [
        ("workplace_InVS_metadata.txt", "2", [4, 13, 15, 26, 34]),
        ("hagelloch.csv", "class", [30, 68, 90]),
    ]:
        assert sorted(np.unique(inputs.read_roster(DATA / file).attributes[column], return_counts=True)[1]) == sizes
    assert "Dropped 12 self-loops." in inputs.read_links(DATA / "ca-GrQc.txt").notes


def test_the_conformance_files_of_hif():
    sound, faulty = (sorted((DATA / "hif" / name).glob("*.json")) for name in ("HIF-compliant", "HIF-non-compliant"))
    assert (len(sound), len(faulty)) == (15, 16)
    for path in sound:
        document = json.loads(path.read_bytes())
        nodes = {str(record["node"]) for record in document.get("nodes", []) + document["incidences"]}
        assert set(inputs.read_groups(path).ids) == nodes
    for path in faulty:
        with pytest.raises(InputError, match=r"not valid HIF: .*(unknown|is missing|must be)"):
            inputs.read_groups(path)
