"""Groups in each of their shapes, and rosters."""

import json

import pytest

from agentepi.errors import InputError
from agentepi.inputs import read_roster

HOMES = ["ann+bob+cy", "cy+dee"]


@pytest.mark.parametrize(
    "text",
    [
        "ann,bob,cy\ncy,dee\n",
        "ann bob cy\ncy dee\n",
        "# homes\nann;bob;cy;ann\n\ncy;dee;;\n",
        "['ann', 'bob', 'cy']\n['cy', 'dee']\n",
        "Household ID,Name\n1,ann\n2,cy\n1,bob\n1,cy\n2,dee\n",
        "household,members\nh1,ann;bob;cy\nh2,cy;dee\n",
        "group,member1,member2,member3\nh1,ann,bob,cy\nh2,cy,dee,\n",
        ",h1,h2\nann,1,0\nbob,1,0\ncy,1,1\ndee,0,1\n",
    ],
)
def test_shapes_of_groups(read, text):
    assert read.groups(text) == HOMES
    assert read.people == {"ann", "bob", "cy", "dee"}


@pytest.mark.parametrize(
    ("text", "options", "groups"),
    [
        ("1,10\n2,10\n3,20\n", {"columns": {"person": 1, "group": 2}}, ["1+2", "3"]),
        ("1,10\n2,10\n3,20\n", {"format": "lines"}, ["1+10", "10+2", "20+3"]),
        ("h1,ann,bob\nh2,cy,dee,eve\nh3,flo\n", {"columns": {"group": 1}}, ["ann+bob", "cy+dee+eve", "flo"]),
        ("id,family,class\n1,a,x\n2,a,y\n", {"columns": {"group": "class"}}, ["1", "2"]),
        ("household\nh1\nh2\n", {"format": "lines"}, ["h1", "h2"]),
    ],
)
def test_doubt_about_groups_is_asked_about(read, text, options, groups):
    read.refused("groups", text, "Give `columns")
    assert read.groups(text, **options) == groups


@pytest.mark.parametrize("missing", ["", "NA", "N/A"])
def test_people_without_a_group_stay_and_do_not_meet(read, missing):
    assert read.groups(f"id,home\n1,h1\n2,h1\n3,{missing}\n4,{missing}\n") == ["1+2"]
    assert len(read.people) == 4


def test_full_names_are_not_split_where_most_live_alone(read):
    assert read.groups("Zoë Hal\nBob Pam,Ann Oz\nCy Hal\n") == ["Zoë Hal", "Ann Oz+Bob Pam", "Cy Hal"]


def test_weights_of_groups(read):
    assert read.groups("person,group,weight\na,1,2\nb,1,2\nb,2,0.5\n") == ["a+b*2", "b*0.5"]
    assert read.refused("groups", "person,group,weight\na,1,2\nb,1,3\n", "two weights").line == 3


HIF = {
    "nodes": [{"node": "alone"}],
    "edges": [{"edge": "x", "weight": 2, "attrs": {"hours": 8}}, {"edge": 5, "attrs": {"hours": 3}}],
    "incidences": [{"edge": "x", "node": 7}, {"edge": "x", "node": "007"}, {"edge": 5, "node": "7"}],
}


def test_hif(read):
    assert read.groups(json.dumps(HIF)) == ["007+7*2", "7"]
    assert read.people == {"alone", "7", "007"}
    assert read.groups(json.dumps(HIF), columns={"weight": "hours"}) == ["007+7*8", "7*3"]
    assert read.groups(json.dumps(HIF), columns={"weight": None}) == ["007+7", "7"]
    read.refused("links", json.dumps(HIF), "type: groups")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"extra": 1}, "unknown field 'extra'"),
        ({"network-type": "odd"}, "unknown network-type"),
        ({"incidences": [{"edge": 1}]}, "`node` is missing"),
        ({"nodes": [{"node": 1.5}]}, "text or a whole number"),
        ({"edges": [{"edge": 1, "weight": -1}]}, "number of 0 or more"),
    ],
)
def test_faults_of_hif(read, change, cause):
    read.refused("groups", json.dumps(HIF | change), cause)


@pytest.mark.parametrize(
    ("text", "roster"),
    [
        ("35\tDISQ\n184\tSRH\n", {"": ["35", "184"], "2": ["DISQ", "SRH"]}),
        ("NA\n007\n7\n", {"": ["NA", "007", "7"]}),
        ("name\nAnn Lee\nBob\n", {"": ["Ann Lee", "Bob"]}),
        ("Ida\nOz\n", {"": ["Ida", "Oz"]}),
        ("Study 2024, wave 1\nid,town\nGus,x\nHal,y\n", {"": ["Gus", "Hal"], "town": ["x", "y"]}),
        ("Contacts\n\nid\n0\n1\n", {"": ["0", "1"]}),
        ("Ann F\nBob M\n", {"": ["Ann", "Bob"], "2": ["F", "M"]}),
        ("age,Participant ID\n30,a\n31.0,b\n", {"": ["a", "b"], "age": ["30", "31"]}),
        ('"id","class"\n1,"x"\n2,NA\n', {"": ["1", "2"], "class": ["x", ""]}),
        ("id,region\n1,EU\n2,NA\n3,N/A\n", {"": ["1", "2", "3"], "region": ["EU", "NA", ""]}),
        ("id,age\n1,30\n1,30\n", {"": ["1"], "age": ["30"]}),
    ],
)
def test_rosters(read, text, roster):
    assert read.roster(text) == roster


@pytest.mark.parametrize(
    ("text", "cause", "options", "ids"),
    [
        ("Ann Lee\nBob\nCy Fox\n", "one name", {"separator": ","}, ["Ann Lee", "Bob", "Cy Fox"]),
        ("7\na b\nx\n", "one name", {"separator": ","}, ["7", "a b", "x"]),
        ("Ann Sales\nBob Stores\n", "one name", {"separator": "space"}, ["Ann", "Bob"]),
        ("ann\nbob,x\ncy,y\n", "a title or a person", {"header": False}, ["ann", "bob", "cy"]),
        ("kid,town\na,x\nb,x\nc,y\nd,y\n", "names or data", {"header": True}, list("abcd")),
        (",age\n0,30\n1,31\n", "Give `id`", {"id": 1}, ["0", "1"]),
    ],
)
def test_doubt_about_a_roster_is_asked_about(read, text, cause, options, ids):
    read.refused("roster", text, cause)
    assert read.roster(text, **options)[""] == ids


def test_faults_of_a_roster_name_their_line(read):
    assert read.refused("roster", "id,age\n1,30\n2,9\n1,31\n", "also at line 2").line == 4
    assert read.refused("roster", "id,age\n1,30\n,9\n", "no id").line == 3
    read.refused("roster", "case_ID,age\n1,30\n", "Did you mean 'case_ID'", id="cse_id")
    with pytest.raises(InputError, match=r"line 3: .*'old' is not a number"):
        read_roster(read.file("id,age\n1,30\n2,old\n")).numbers("Age")
