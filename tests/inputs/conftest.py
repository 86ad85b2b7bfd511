"""Each reader as a function from a file's content, or from data in memory, to plain Python values."""

from itertools import count, pairwise

import pytest

from agentepi import inputs
from agentepi.errors import InputError


class Read:
    def __init__(self, folder):
        self.folder, self._numbers = folder, count()
        self.people, self.notes = set(), ""  # of the last source

    def file(self, content, name="data.csv"):
        if not isinstance(content, str | bytes):
            return content
        path = self.folder / f"{next(self._numbers)}-{name}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def _seen(self, data):
        self.people, self.notes = set(data.ids), " ".join(data.notes)
        assert len(self.people) == len(data.ids)
        return data

    def links(self, content, **options):
        """`{"a-b": weight}`, with the two ids in alphabetical order."""
        data = self._seen(inputs.read_links(self.file(content), inputs.FileOptions(**options)))
        weights = [1] * len(data.ends) if data.weights is None else data.weights.tolist()
        found = dict(zip(self._pairs(data), weights, strict=True))
        assert len(found) == len(data.ends)
        return found

    def timed(self, content, **options):
        data = self._seen(inputs.read_timed(self.file(content), inputs.FileOptions(**options)))
        return list(zip(data.times.tolist(), self._pairs(data), strict=True))

    def groups(self, content, **options):
        """`["a+b+c"]`, or `"a+b+c*2"` for a group of weight 2."""
        data = self._seen(inputs.read_groups(self.file(content), inputs.FileOptions(**options)))
        groups = ["+".join(sorted(data.ids[k] for k in data.members[a:b])) for a, b in pairwise(data.starts)]
        weights = [1] * len(groups) if data.weights is None else data.weights
        return [group + f"*{weight:g}" * bool(weight != 1) for group, weight in zip(groups, weights, strict=True)]

    def roster(self, content, id=None, **options):
        """The ids under `""`, and each attribute under its name."""
        data = self._seen(inputs.read_roster(self.file(content), id, inputs.FileOptions(**options)))
        return {"": data.ids} | {name: values.tolist() for name, values in data.attributes.items()}

    def refused(self, kind, content, match, **options):
        with pytest.raises(InputError, match=match) as caught:
            getattr(self, kind)(content, **options)
        return caught.value

    @staticmethod
    def _pairs(data):
        return ["-".join(sorted(data.ids[person] for person in pair)) for pair in data.ends]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return Read(tmp_path_factory.mktemp("inputs"))
