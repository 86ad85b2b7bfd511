import json

import pytest

from agentepi.app.lesson import from_teacher, from_visitor


@pytest.fixture
def town():
    """A small scenario with some keys replaced."""
    return lambda **keys: {
        "population": 60,
        "layers": {
            "work": {"type": "random_regular", "degree": 4, "weight": 0.5},
            "home": {"type": "groups", "size": 4},
        },
        "routine": ["work", "home"],
        "states": ["S", "I", "R"],
        "initial": {"I": [0, 1, 2]},
        "rules": [
            {"type": "infection", "from": "S", "to": "I", "by": "I", "rate": 0.5},
            {"type": "transition", "from": "I", "to": "R", "after": {"type": "gamma", "mean": 4, "sd": 2}},
        ],
        "time": {"mode": "continuous", "end": 12},
        "seed": 5,
        **keys,
    }


@pytest.fixture
def uploaded():
    return lambda scenario: from_visitor(json.dumps(scenario), "mine.yaml")


@pytest.fixture
def taught(tmp_path):
    def read(scenario):
        (tmp_path / "own.yaml").write_text(json.dumps(scenario), encoding="utf-8")
        return from_teacher(str(tmp_path / "own.yaml"))

    return read
