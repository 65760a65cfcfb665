"""A program written for a release keeps working, and gets the same results."""

import copy
import pickle

import pytest

import sedlink
from tests.promises import seeded, surface, values
from tests.promises.answers import HERE, RELEASES, assert_kept, plain, released

SEEDED = {name: run for release in RELEASES for name, run in released(release, "seeded").items()}
RUNS = {name: run for release in RELEASES for name, run in seeded.RUNS[release].items()}
PICKLES = {each: pickle.loads((HERE / each / "values.pickle").read_bytes()) for each in RELEASES}
each_release = pytest.mark.parametrize("release", RELEASES)
# Here 0.1.0 never sent a bit that came after a flush had withdrawn an invented one.
CORRECTED = "ends: stream, careless, flushes"


@pytest.mark.parametrize("name", [name for name in SEEDED if name != CORRECTED])
def test_a_seeded_run_gives_the_released_result(name):
    assert_kept(SEEDED[name], RUNS[name]())


def test_a_bit_that_the_release_held_back_is_sent():
    old, new = SEEDED[CORRECTED], RUNS[CORRECTED]()
    assert new["inputs"].startswith(old["inputs"].rstrip("-"))
    assert new["decided"].startswith(f"{old['decided']} 131:")


def test_the_seeded_runs_reach_the_rare_paths():
    def runs(start):
        return [run for name, run in SEEDED.items() if name.startswith(start)]

    assert set(SEEDED) == set(RUNS)
    assert len(RUNS) == sum(map(len, seeded.RUNS.values()))
    assert any(min(run["frames"]["delay"]) < 0 for run in runs("transmit: tree")), "an early stop"
    assert any(run["corrections"] for run in runs("transmit: stream"))
    for field in "errors", "corrections", "wrong_settlements":
        assert any(run[field] for run in runs("ends: stream"))
    assert any("!" in run["inputs"] for run in runs("ends: tree"))
    assert "-" in SEEDED["ends: stream, plain, pauses"]["inputs"].partition("F")[0], "a sleep"


@each_release
def test_every_name_and_argument_is_kept(release):
    names = released(release, "library")
    assert_kept(names, surface.library(names))
    exported = {name for name in names if name.rpartition(".")[0] in surface.PUBLIC_MODULES}
    assert exported <= set(surface.public_names())


@each_release
def test_every_command_and_flag_is_kept(release):
    assert_kept(released(release, "commands"), surface.commands())


@each_release
def test_every_setting_is_kept(release):
    assert_kept(released(release, "settings"), surface.settings())


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in RELEASES for name in PICKLES[r]])
def test_a_pickled_value_opens_whole(release, name):
    value = pickle.loads(PICKLES[release][name])
    # `plain` reads every field of today's class, so one that the pickle lacks needs a default.
    assert_kept(released(release, "values")[name], value)
    assert repr(value)
    assert plain(copy.deepcopy(value)) == plain(value)


@each_release
@pytest.mark.parametrize("name", values.SPEC_FIELDS)
def test_a_pickled_spec_is_as_good_as_a_new_one(release, name):
    old, new = pickle.loads(PICKLES[release][name]), sedlink.Spec(**values.SPEC_FIELDS[name])
    assert (old, hash(old), old.model_dump()) == (new, hash(new), new.model_dump())
    assert old.replace(epsilon=0.1) == new.replace(epsilon=0.1)
    assert sedlink.transmit("1011", old, seed=1) == sedlink.transmit("1011", new, seed=1)


def test_pickled_results_equal_those_of_the_same_call_today():
    today = values.library_values()
    for release in RELEASES:
        for name, value in today.items():
            assert_kept(released(release, "values")[name], value)
        assert pickle.loads(PICKLES[release]["channel"]) == sedlink.parse_channel("bec:0.2")
