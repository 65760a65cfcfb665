"""A user's rule in the library: how it is registered, what a mistake gives, and edits."""

import importlib
import os
import pickle
import re
import sys
from types import ModuleType

import numpy as np
import pytest

from sedlink import Encoder, InputError, RuleError, Spec, register_code, simulate, transmit
from sedlink.codes.belief.rule import PackedCode, version_of
from sedlink.codes.kernel.jit import tiers
from sedlink.model.catalogue import CODES, SHIPPED, CodeInfo
from sedlink.rules import Tuning
from tests.codes.support import BURSTY, ROOT, most_errors, random_bits

EXAMPLE = ROOT / "examples/own_rule/halves.py"


@pytest.fixture(autouse=True)
def catalogue_restored(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    mode = tiers.mode()
    yield
    tiers.set_mode(mode)
    for name in CODES.keys() - SHIPPED.keys():
        del CODES[name]


def notebook(cell, namespace=None):
    """Its functions have no file, and no module that could be imported."""
    namespace = {"__name__": "__main__"} if namespace is None else namespace
    exec("import numpy as np\nfrom sedlink.rules import *\n" + cell, namespace)
    return namespace


def ticks_of(code, bits=32):
    result = transmit(random_bits(bits), Spec(code=code, frame_bits=bits // 4), seed=1)
    assert result.bits == random_bits(bits)
    return [frame.ticks for frame in result.frames]


def test_the_example_carries_every_kind_of_link():
    with pytest.raises(ValueError, match="must be one of"):
        Spec(code="halves")
    register_code("halves", "cuts the line at the median", EXAMPLE)
    bits = random_bits(300)
    for fields in (
        {},
        {"frame_bits": 300},
        {"frame_bits": None},
        {"arrivals": "periodic:1"},
        {"channel": BURSTY, "stop": "posterior"},
    ):
        assert transmit(bits, Spec(code="halves", **fields), seed=1).bits == bits
    stats = simulate(Spec(code="halves", frame_bits=16, epsilon=1e-3), 300, seed=1)
    assert stats.errors <= most_errors(300, 1e-3)
    assert stats.mean_delay < 8  # `block`, which waits for the last bit, takes 19
    with pytest.raises(ValueError, match="2 inputs in use"):
        Spec(code="halves", channel="qsc:3,0.1")


def test_a_rule_and_a_row_as_release_0_2_0_had_them(monkeypatch):
    module = ModuleType("old_halves")
    exec((ROOT / "tests/promises/0.2.0/halves.py").read_text(), vars(module))
    monkeypatch.setitem(sys.modules, "old_halves", module)
    CODES["halves"] = CodeInfo("cuts the line at the median", "old_halves", two_inputs=True)
    assert ticks_of("halves") == [23, 21, 29, 19]  # as that release gave them


# One rule with a switch for each mistake, so that it is compiled once.
MISTAKES = {
    "an index is out of range, in deep(), <string> line 5": "deep(belief)",
    "a loop does not end": "while belief.state.tick: pass",
    "an input that the channel does not have": "cut(belief, tick, ORIGIN, 2)",
    "not on the line": "cut(belief, tick, (-1, 0), 0)",
    "first cut must be at ORIGIN": "cut(belief, tick, END, 0)",
    "to the left of an earlier one": "cut(belief, tick, END, 0); cut(belief, tick, ORIGIN, 0)",
    "more cuts than": "for n in range(99): cut(belief, tick, (n, 0), 0)",
    "its own `tick`": "cut(belief, tick + 1, ORIGIN, 0)",
    "made no cut": "pass",
    "not in lengths(belief)": "sets_of(belief, 99)",
    "changed belief.state": "belief.state.longest = 1 << 40",
    "changed a type set": "give_all(belief, 0); belief.sets[0, 0].density = np.nan",
}
FAULTY = """
def deep(belief):
    return belief.sets[0, 1 << 40].density
def partition(code, belief, tick):
""" + "".join(
    f"    if code.parameters[0] == {number}:\n        {line}\n"
    for number, line in enumerate(MISTAKES.values())
)


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_at_run_time_is_named(words):
    tuning = Tuning((list(MISTAKES).index(words),), short_leader_share=1)
    register_code("bad", "", notebook(FAULTY)["partition"], tuning=lambda spec, channel: tuning)
    for run in lambda: ticks_of("bad"), lambda: simulate({"code": "bad"}, 1, seed=0):
        with pytest.raises(RuleError, match=re.escape(words)):
            run()


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (
            "def partition(belief): pass",
            r"partition\(code, belief, tick\), not partition\(belief\)",
        ),
        ("def partition(c, b, t): b.state.tock", "(?s)does not compile.*'tock'.*line 3"),
        ("def partition(c, b, t): cut(b, ORIGIN, 0)", "cut cannot take .*<string> line 3$"),
        ("def partition(c, b, t): cut(b, t, 0.5, 0)", "float64, in <string> line 3$"),
        ("def partition(c, b, t): END / 2", r"truediv cannot take .*Tuple.*line 3$"),
        ("def partition(c, b, t): helper()", "does not compile.*'helper' is not defined.*line 3$"),
        ("def partition(c, b, t): open('log')", "does not compile.*'open'"),
    ],
)
def test_a_mistake_in_the_source_is_named_in_a_line(cell, words):
    register_code("bad", "", notebook(cell)["partition"])
    with pytest.raises(RuleError, match=words) as caught:
        ticks_of("bad")
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "tuning",
    [
        None,
        Tuning(parameters=0.5),
        Tuning(parameters=np.ones((2, 2))),
        Tuning(cuts=-1),
        Tuning(cuts=2.5),
        Tuning(scratch=np.inf),
        Tuning(sets_a_tick=0),
        Tuning(full_leader_share=np.nan),
        Tuning(short_leader_share="1"),
        Tuning(every_length="no"),
    ],
)
def test_a_bad_tuning_names_its_field(tuning):
    register_code("bad", "", notebook(FAULTY)["partition"], tuning=lambda spec, channel: tuning)
    changed = [k for k, v in Tuning()._asdict().items() if tuning and getattr(tuning, k) is not v]
    with pytest.raises(RuleError, match=f"Tuning.{changed[0]} must" if tuning else "a Tuning"):
        ticks_of("bad")


@pytest.mark.parametrize(
    ("arguments", "reach", "words"),
    [
        (("tree", "", EXAMPLE), {}, "own codes"),
        (("a,b", "", EXAMPLE), {}, "a code's name"),
        (("mine", EXAMPLE, ""), {}, "summary"),
        (("mine", "", "no_such_rule"), {}, "cannot import"),
        (("mine", "", "no_such_rule.py"), {}, "no rule at"),
        (("mine", "", 7), {}, "a module or a function"),
        (("mine", "", EXAMPLE), {"streem": True}, "streem is not one of"),
        (("mine", "", EXAMPLE), {"stream": "no"}, "True or False"),
    ],
)
def test_a_bad_registration_changes_nothing(arguments, reach, words):
    with pytest.raises(InputError, match=words):
        register_code(*arguments, **reach)
    assert {name: CODES[name] for name in CODES} == SHIPPED


TUNED = """
def partition(code, belief, tick):
    cut(belief, tick, ORIGIN, 0)
    cut(belief, tick, ORIGIN, helper.choice())
"""


def input_sent():
    return Encoder(Spec(code="mine", channel="qsc:4,0.01")).send(1)


def test_no_edit_to_a_helper_is_hidden(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    path = tmp_path / "own_helper.py"
    path.write_text("X = 1\ndef choice():\n    return X\n")
    cells = notebook("import own_helper as helper" + TUNED)
    register_code("mine", "", cells["partition"])
    spec, packed = Spec(code="mine"), PackedCode.of("mine")
    assert (input_sent(), version_of(Spec())) == (1, None)
    first = version_of(spec)

    path.write_text("X = 2\ndef choice():\n    return X\n")
    os.utime(path, (0, 0))
    with pytest.warns(UserWarning, match="own_helper.py was edited"):
        assert input_sent() == 1
    importlib.reload(cells["helper"])
    assert (input_sent(), version_of(spec) == first) == (2, False)

    notebook(TUNED + "\n", cells)
    with pytest.warns(UserWarning, match="defined anew"):
        input_sent()

    # A worker that holds the later rule, and lacks the helper, is sent the earlier one.
    del sys.modules["own_helper"]
    path.unlink()
    pickle.loads(pickle.dumps(packed)).install()
    assert (input_sent(), version_of(spec)) == (1, first)


def test_a_large_table_works_and_its_edits_count():
    cells = notebook(
        "TABLE = np.ones(200_000, int)\n"
        "def partition(code, belief, tick): cut(belief, tick, ORIGIN, TABLE[tick + 150_000])"
    )
    register_code("mine", "", cells["partition"])
    assert input_sent() == 1
    cells["TABLE"][150_001] = 3
    assert input_sent() == 3


def test_the_manual_s_rules_decode_and_run_as_plain_python_too():
    cells = {"__name__": "__main__"}
    for cell in re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/rules.md").read_text(), re.M | re.S
    ):
        exec(cell, cells)
    for name in CODES.keys() - SHIPPED.keys():
        compiled = ticks_of(name, 8)
        tiers.set_mode("never")
        assert ticks_of(name, 8) == compiled
        tiers.set_mode("first")
    assert len(CODES) == len(SHIPPED) + 2


def test_a_rule_may_print_allocate_and_draw_public_numbers(capfd):
    cell = (
        "def partition(code, belief, tick):\n"
        "    draws = np.array([public_random(belief, tick), public_random(belief, tick, 1)])\n"
        "    print(draws[0], draws[1])\n"
        "    give_all(belief, 2)"
    )
    register_code("mine", "", notebook(cell)["partition"])
    assert input_sent() == 2
    first, second = map(float, capfd.readouterr().out.split())
    assert 0 <= min(first, second) < max(first, second) < 1
