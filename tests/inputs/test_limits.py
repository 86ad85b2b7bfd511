"""Input past a limit is refused before it takes memory, and XML loads nothing from outside."""

import gzip
import io
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pytest
import scipy.sparse

from agentepi import limits
from agentepi.errors import InputError
from agentepi.inputs.files import unpack


@pytest.fixture
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * 2**20


@pytest.mark.parametrize(
    "source",
    [
        "*Vertices 9000000000\n*Edges\n1 2\n",
        "% sym unweighted\n% 1 9000000000 9000000000\n1 2\n",
        "%%MatrixMarket matrix coordinate pattern general\n9000000000 9000000000 1\n1 2\n",
        scipy.sparse.coo_array((10**9, 10**9)),
    ],
    ids=["pajek", "konect", "matrix market", "sparse"],
)
def test_a_declared_size_takes_no_memory(read, little_memory, source):
    read.refused("links", source, f"people are more than the limit of {limits.PEOPLE:,}")


@pytest.mark.parametrize(
    ("limit", "kind", "text"),
    [
        ("PEOPLE", "links", "a,b\nc,d\n"),
        ("PEOPLE", "roster", "1\n2\n3\n4\n"),
        ("LINKS", "links", "a,b\nb,c\nc,d\nd,a\n"),
        ("LINKS", "groups", "a,b,c\nb,c\n"),
        ("FILE_ROWS", "timed", "t,i,j\n1,a,b\n2,a,b\n3,a,b\n"),
        ("UNPACKED_BYTES", "links", "a,b\n"),
    ],
)
def test_each_limit_holds(read, monkeypatch, limit, kind, text):
    assert getattr(read, kind)(text)
    monkeypatch.setattr(limits, limit, 3)
    read.refused(kind, text, "the limit of 3")


def test_a_packed_bomb_is_not_unpacked(read, monkeypatch, little_memory):
    monkeypatch.setattr(unpack, "TRUSTED_BYTES", 2**20)
    bomb = gzip.compress(gzip.compress(b"a,b\n" * 2**18) * 2000)  # 2 GiB
    read.refused("links", bomb, "times its size")


def test_a_zip_is_judged_by_its_unpacked_size(read, monkeypatch):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "a,b\n" * 1000)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    read.refused("links", packed.getvalue(), "unpacks to more than the limit of 1,000")


@pytest.mark.parametrize(
    "text",
    ["<graphml>" + "<graph>" * 5000, "graph [ " + "a [ " * 5000, "[" * 200_000],
    ids=["xml", "gml", "json"],
)
def test_deep_nesting_is_refused(read, text):
    read.refused("links", text, "levels of|nested too deeply")


@pytest.fixture
def outside(tmp_path):
    (tmp_path / "outside.txt").write_text("outsider", encoding="utf-8")
    (tmp_path / "outside.dtd").write_text('<!ENTITY x "outsider"><!ATTLIST edge weight CDATA "9">', encoding="utf-8")
    return tmp_path.as_uri()


@pytest.mark.parametrize("root", ["graphml", "gexf"])
@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY x SYSTEM "{}/outside.txt">]',
        '[<!ENTITY % p SYSTEM "{}/outside.dtd"> %p;]',
        'SYSTEM "{}/outside.dtd"',
        '[<!ENTITY y "ha"><!ENTITY x "&y;&y;&y;">]',
    ],
)
def test_xml_entities_are_refused(read, outside, root, doctype):
    text = f'<!DOCTYPE {root} {doctype.format(outside)}><{root}><graph><node id="a"><data key="k">&x;</data></node>'
    assert "outsider" not in str(read.refused("roster", f"{text}</graph></{root}>", "entities"))


def test_an_outside_dtd_is_not_read(read, outside):
    text = f'<!DOCTYPE gexf SYSTEM "{outside}/outside.dtd"><gexf><graph><edge source="a" target="b"/></graph></gexf>'
    assert read.links(text) == {"a-b": 1}


def test_a_workbook_loads_no_entity(read, outside):
    book = openpyxl.Workbook()
    book.active.append(["a", "MARK"])
    book.save(sound := io.BytesIO())
    doctype = f'<!DOCTYPE x [<!ENTITY x SYSTEM "{outside}/outside.txt">]>'.encode()
    with zipfile.ZipFile(sound) as source, zipfile.ZipFile(changed := io.BytesIO(), "w") as target:
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, doctype + part.replace(b"MARK", b"&x;") if b"MARK" in part else part)
    with pytest.raises(InputError, match="xlsx workbook cannot be read") as caught:
        read.links(changed.getvalue())
    assert "outsider" not in str(caught.value)


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8").partition("## Limits")[2]
    for name, value in vars(limits).items():
        if name.isupper():
            assert any(text in page for text in (f" {value:,} ", f" {value / 2**20:g} MiB", f" {value / 2**30:g} GiB"))
