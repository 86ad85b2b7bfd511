"""Each fault gives one message with its file, its line and its cause."""

import helpers
import pytest

from agentepi.compiler.plan import Plan
from agentepi.errors import InputError
from agentepi.experiment.experiment import Experiment
from agentepi.simulation.dry_run import check_variant

WORK = "{type: random_regular, degree: 4, weight: 0.3}"
HOME = "{type: groups, size: 4}"
CHANCE = "probability: 0.05"
CLOCK = "{type: gamma, mean: 6, sd: 2}"
WANING = "{type: transition, from: R, to: S, rate: 0.005}"
LOCKDOWN = "{type: lockdown, start: 5, end: 10, close: [work], instead: home, compliance: 0.9}"
GOOD = f"""\
name: Office
population: 100
layers:
  work: {WORK}
  home: {HOME}
routine: [work, home]
states: [S, I, R]
initial: {{I: 10}}
rules:
  - {{type: infection, from: S, to: I, by: I, {CHANCE}}}
  - {{type: transition, from: I, to: R, after: {CLOCK}}}
  - {WANING}
time: {{mode: discrete, end: 20}}
arms:
  open: []
  lockdown:
    - {LOCKDOWN}
runs: 2
seed: 1
"""
CONTINUOUS = {"discrete": "continuous", CHANCE: "rate: 1"}
SPIKED = {**CONTINUOUS, "by: I": "by: I, profile: {type: gamma, shape: 0.3, mean: 1}, pressure: {type: capped, at: 2}"}
CUTTING = "{type: cut_links, layer: work, between: [S, I], rate: 1}"
FORMING = "{type: form_links, layer: work, between: [S, S], rate: 0.01}"


def written(folder, changes):
    text = GOOD
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return folder / "study.yaml"


def warnings_of(path):
    experiment = Experiment.read(path)
    cases = [experiment.variant(point, arm) for point in range(len(experiment.points)) for arm in experiment.arms]
    return [warning for case in cases for warning in check_variant(Plan(case))]


FAULTS = [
    ({"population": "populaton"}, 2, "unknown key 'populaton'. Did you mean 'population'?"),
    ({"degree": "degre"}, 4, "Did you mean 'degree'?"),
    ({"runs: 2": "runs: 2\nruns: 3"}, 19, "'runs' is repeated; it is also on line 18"),
    ({"by: I": "by: i"}, 10, "unknown state 'i'. Did you mean 'I'?"),
    ({"I: 10": "X: 10"}, 8, "unknown state 'X'. Choose from: S, I, R."),
    ({"[work, home]": "[work, hom]"}, 6, "unknown layer 'hom'. Did you mean 'home'?"),
    ({"[work]": "[wrk]"}, 17, "Did you mean 'work'?"),
    ({"type: lockdown": "type: lockdwn"}, 17, "Did you mean 'lockdown'?"),
    ({"discrete": "discret"}, 13, "Did you mean 'discrete'?"),
    ({"  home": "\thome"}, 5, "a tab"),
    ({"runs: 2": "runs:2"}, 18, "a space after the colon"),
    ({"I: 10": "I:10"}, 8, "a space after the colon"),
    ({"[S, I, R]": "[S, I, R"}, 8, "starts on line 7"),
    ({"0.005": "-1"}, 12, "must be 0 or more, but is -1"),
    ({"0.005": "0,005"}, 12, "Write decimals with a point"),
    ({"0.005": "1//8"}, 12, "expected a number"),
    ({"0.005": "1e999"}, 12, "a finite number"),
    ({"0.9": "90%"}, 17, "Write 0.9"),
    ({"100": "10,000"}, 2, "without separators"),
    ({"100": "true"}, 2, "a number of people"),
    ({"100": "1e12"}, 2, "at most 50,000,000"),
    ({"0.05": "true"}, 10, "not a number"),
    ({"0.05": "5"}, 10, "at most 1"),
    ({"discrete": "continuous"}, 10, "continuous mode has none. Use 'rate'"),
    ({"0.3": "30"}, 10, "is 1.5, more than 1. Scale the layer down with a 'weight' below 20"),
    ({"I: 10": "I: 101"}, 8, "101 first cases, but there are only 100 people"),
    ({"I: 10": "I: 0.1"}, 8, 'write "10%"'),
    ({"I: 10": "I: [100]"}, 8, "nobody with the id '100'"),
    ({"I: 10": "I: [1], R: [1]"}, 8, "named twice"),
    ({"I: 10": "I: {count: 5, age: 7}", CLOCK: "6"}, 8, "nobody stays in 'I' for 6"),
    ({"end: 10": "end: 1"}, 17, "the end (1) is before the start (5)"),
    ({WORK: "{type: edges, file: study.yml}"}, 4, "Did you mean 'study.yaml'?"),
    ({WORK: "{type: edges, edges: [[0, 100]]}"}, 4, "the ids are 0 to 99"),
    ({"degree: 4": "degree: 100"}, 4, "can have at most 99 links"),
    ({"degree: 4": "degree: 3", "100": "101"}, 4, "must be even"),
    ({WORK: "{type: configuration, degree: 500}"}, 4, "can have at most 99 links"),
    ({WORK: "{type: networkx, generator: karate_club}"}, 4, "34 nodes, but the population is 100"),
    ({WORK: "{type: networkx, generator: complete_graph, n: 1000000}"}, 4, "more than the population"),
    ({HOME: "{type: groups, sizes: {1: 0.3, 2: 0.3}}"}, 5, "they sum to 0.6"),
    ({HOME: "{type: groups, by: family}"}, 5, "needs a roster"),
    ({HOME: "{type: random_groups, size: 4, memberships: 1e7}"}, 5, "1,000,000,000 memberships"),
    ({HOME: "{type: random_groups, size: 50, memberships: {0: 0.9, 100: 0.1}}"}, 5, "more memberships than"),
    ({"[work, home]": "[{layers: work, share: 0.7}, {layers: home, share: 0.7}]"}, 6, "they sum to 1.4"),
    ({"[S, I, R]": "[S, I, R, time]"}, 7, "another column"),
    ({"mode: discrete, ": ""}, 13, "the key 'mode' is missing"),
    ({"end: 20": "end: 20, record_every: 1e-6"}, 13, "20,000,000 rows"),
    ({CLOCK: "{type: gamma, mean: 6}"}, 11, "mean with sd"),
    ({CLOCK: "{type: gamma, mean: 1e200, sd: 1}"}, 11, "cannot be computed"),
    ({CLOCK: "{type: norm, loc: 5}"}, 11, "can be negative"),
    ({"to: R": "to: [R, S]"}, 11, "states with their shares"),
    ({"rate: 0.005": "rate: 1, probability: 0.1"}, 12, "only one of"),
    (
        {WANING: "{type: transition, from: I, to: S, probability: 0.7}", f"after: {CLOCK}": "probability: 0.4"},
        12,
        "more than 1",
    ),
    ({**CONTINUOUS, CLOCK: "0", "to: S, rate: 0.005": "to: I, after: 0"}, 12, "in no time"),
    ({CHANCE: CHANCE + ", profile: 0"}, 10, "needs a density"),
    ({CHANCE: CHANCE + ", profile: [[0, 50], [1, 50]]"}, 10, "reaches 2.5"),
    ({CHANCE: CHANCE + ", pressure: {type: power, exponent: 1e4}"}, 10, "must be finite"),
    ({WANING: CUTTING, WORK: HOME}, 12, "cut_links cannot change 'work'"),
    ({WANING: CUTTING, WORK: "complete"}, 12, "no stored links"),
    ({WANING: CUTTING, WORK: "{type: timed, rows: [[0, 1, 2]]}"}, 12, "'aggregate: true'"),
    ({WANING: FORMING, "100": "100000"}, 12, "about 906,537,171 links (73 GB)"),
    ({WANING: f"{FORMING}\n  - {CUTTING.replace('I], rate: 1', 'S], rate: 1e6')}", "100": "300000"}, 12, "links ("),
    ({**SPIKED, WANING: CUTTING}, 10, "cannot run on 'work', which has changing links"),
    ({**SPIKED, "size: 4": "size: 100"}, 10, "cannot run on 'home'"),
    ({"instead: home": "instead: work"}, 17, "also among the layers to close"),
    ({LOCKDOWN: "{type: scale, factor: 5}\n    - {type: scale, factor: 5, start: 3}"}, 10, "scaled by 25"),
    ({LOCKDOWN: "{type: move, from: S, to: R, count: 1, every: 0.1}"}, 17, "more often than the updates"),
    ({LOCKDOWN: "{type: move, from: S, to: R, count: 1, every: 1e-9}", **CONTINUOUS}, 17, "20,000,000,000 times"),
    ({LOCKDOWN: "{type: move, from: S, to: R, count: 1, choose: randm}"}, 17, "Did you mean 'random'?"),
    ({LOCKDOWN: "{type: move, from: S, to: R, count: 0.1%}"}, 17, "rounds to nobody"),
    ({"open: []": "open: {set: {rules.2.rat: 1}}"}, 15, "Did you mean 'rate'?"),
    ({"seed: 1": "sweep: {rules.0.probability: [0.1, 2]}"}, 19, "at most 1, but is 2"),
    ({"seed: 1": "format: 2"}, 19, "Install a newer one"),
]


@pytest.mark.parametrize(("changes", "line", "cause"), FAULTS, ids=[cause for _, _, cause in FAULTS])
def test_a_fault_names_its_place_and_cause(tmp_path, changes, line, cause):
    path = written(tmp_path, changes)
    with pytest.raises(InputError) as caught:
        warnings_of(path)
    assert str(caught.value).startswith(f"{path}, line {line}: ")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"[work, home]": "[home]"}, "'work' is in no phase"),
        ({CHANCE: CHANCE + ", pressure: {type: threshold, at: 2}"}, "infects nobody there"),
        ({CHANCE: CHANCE + ", susceptibility: {type: lognormal, mean: 1, sd: 1}"}, "so it counts as 1"),
        ({"start: 5": "when: {state: I, above: 500}"}, "cannot hold among 100 people"),
        ({LOCKDOWN: "{type: move, from: S, to: R, count: 1, end: 9}"}, "acts only once"),
    ],
)
def test_what_is_probably_not_meant_gets_a_warning(tmp_path, changes, warning):
    assert warning in "".join(warnings_of(written(tmp_path, changes)))


def test_a_sound_scenario_gets_no_warning(tmp_path):
    assert warnings_of(written(tmp_path, {})) == []


def test_the_command_exits_with_2_and_writes_nothing(tmp_path):
    answer = helpers.cli("run", written(tmp_path, {"0.3": "30"}), "--out", tmp_path / "results")
    assert (answer.code, "Traceback" in answer.err, (tmp_path / "results").exists()) == (2, False, False)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "is empty"), (b"a,b\n1,2\n", "holds no keys"), (b"%PDF-1.4", "not a text")]
)
def test_a_file_that_is_no_scenario(tmp_path, content, cause):
    (tmp_path / "study.yaml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Experiment.read(tmp_path / "study.yaml")


def test_a_missing_scenario_names_its_neighbour(tmp_path):
    with pytest.raises(InputError, match=r"Did you mean '.*study\.yaml'"):
        Experiment.read(written(tmp_path, {}).with_name("stduy.yaml"))
