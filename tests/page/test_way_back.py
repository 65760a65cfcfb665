"""The page where the way back is noisy: it shows when the encoder is lost, and no guess at that."""

import json
import random
import re

import pytest
from playwright.sync_api import expect

from sedlink.codes.duplex.receiver import DuplexReceiver
from sedlink.codes.duplex.sender import DuplexSender
from sedlink.model.bits import parse_bits
from sedlink.model.feedback import parse_feedback
from sedlink.model.spec import Spec
from sedlink.page.picture.drawing import draw
from sedlink.page.picture.truth import truth_of
from sedlink.page.sampling.exchanges import ReceivedTicks, SentTicks, join_ticks
from sedlink.page.sampling.groups import Groups
from tests.page.visit import CLIPPED, COMPILE_MS, SPEC, busy_link, true_channel
from tests.support.cluster import eventually

NOISY = SPEC | {"channel": "bsc:0.05", "feedback_channel": "bsc:0.05", "feedback_symbols": 3}


@pytest.mark.parametrize(
    "fields",
    [{}, {"feedback": "late:2"}, {"frame_bits": None, "arrivals": "bernoulli:0.2"}],
    ids=str,
)
def test_the_joined_tape_is_what_happened_on_both_wires(fields):
    """The test is the wires. Tick 45's whole reply flips, and later the way back dies."""
    spec, rng = Spec(**NOISY | fields), random.Random(1)
    late = parse_feedback(spec.feedback).late
    sender, receiver = DuplexSender(spec, seed=1), DuplexReceiver(spec)
    sent, received, happened, seen = SentTicks(spec), ReceivedTicks(), {}, {}
    digests, own_digests = dict.fromkeys(range(-late, 1), receiver.digest), {}
    sender.push(parse_bits(bits := format(rng.getrandbits(300), "0300b")))
    for tick in range(1, 420):
        x = sender.send()
        y = x ^ (tick == 30 or (150 <= tick < 220 and tick % 3 == 0))
        received.note(receiver, receiver.receive(y))
        struck = [rng.random() < 0.5 if 150 <= tick < 220 else tick == 45 for _ in range(3)]
        heard = bytes(each ^ flip for each, flip in zip(receiver.reply(), struck, strict=True))
        sent.note(tick, x, heard, sender.feedback(heard))
        sent.note_use(tick - late, sender)
        digests[tick], own_digests[tick - late] = receiver.digest, sender.digest
        happened[tick] = {"x": x, "y": y, "corrupted": x != y, "struck": struck}
        samples = json.loads(json.dumps([sent.describe(sender), received.describe()]))
        columns = join_ticks(*samples)
        seen |= dict(enumerate(columns, tick - len(columns) + 1))
        if view := tick % 5 == 1 and Groups().view(receiver):
            assert draw(view, spec.endless)["rows"]
        if view and not late and not columns[-1]["lost"]:
            own = Groups().view(sender)
            assert own.sets == view.sets
            if spec.endless and (truth := truth_of(own)):
                assert view.frame + view.settled + truth["length"] <= 300 - sender.waiting

    assert all(seen[tick].items() >= facts.items() for tick, facts in happened.items())
    lost = [tick for tick in seen if seen[tick]["lost"]]
    slip = [tick for tick in lost if tick < 150]
    assert slip == list(range(45, 45 + len(slip)))
    assert seen[slip[-1] + 1]["undone"] == len(slip) < 8
    assert lost == [tick for tick, digest in own_digests.items() if digest != digests[tick]]
    assert len(lost) > 50
    assert max(lost) < 400
    assert "restart" in {seen[tick]["phase"] for tick in range(160, 300)}
    assert bits.startswith("".join(seen[tick]["bit"] for tick in range(1, 150)))
    verdicts = [each for c in seen.values() for each in (c["stop"], *c["releases"]) if each]
    # The stream's come only with a settlement, when the tape has moved on.
    assert {each["wrong"] for each in verdicts[:2]} == {None if spec.endless else False}


def test_a_visitor_sees_the_encoder_mishear_wait_and_recover(visit, cluster):
    def step_until(words):
        for _ in range(40):
            before = visit("#story").text_content()
            cluster.encoder.http.post(f"/v1/links/{link_id}/step")
            expect(visit("#story")).not_to_have_text(before)
            if re.search(words, visit("#story").text_content()):
                return
        pytest.fail(f"never said: {words}")

    def set_noise(level):
        visit("#back-noise").fill(level)
        eventually(lambda: true_channel(cluster, link_id)["feedback_channel"] == f"bsc:{level}")

    link_id = busy_link(cluster, paused=True, spec=NOISY, true_channel="bsc:0.1", tick_hz=200)
    visit.open(link_id)
    expect(visit("#back-noise-value")).to_have_text("0.05, as assumed")
    set_noise("0.4")
    step_until("misheard|is lost")
    expect(visit("#back-state")).to_contain_text("lost")
    assert visit.states[-1]["belief"]["truth"] is None
    set_noise("0")
    step_until("found its way back")
    expect(visit("#back-state")).to_contain_text("In step")
    expect(visit("#back-note")).to_contain_text(re.compile("lost on [1-9]"))

    cluster.encoder.http.patch(f"/v1/links/{link_id}", json={"paused": False})
    visit("#back-noise").press("End")
    expect(visit("#back-state")).to_have_text("Waiting")
    expect(visit("#waiting")).to_be_visible()
    for width in (320, 768):
        visit.page.set_viewport_size({"width": width, "height": 740})
        assert visit.page.evaluate(CLIPPED) == [], width
    set_noise("0.02")
    expect(visit("#waiting")).to_be_hidden()
    expect(visit("#delay-note")).to_contain_text("over")


def test_the_showcase_can_be_cut_typed_into_and_raced(visit, cluster):
    visit.open("default")
    expect(visit("#way-back")).to_be_hidden()
    visit("#show-way-back").click()
    expect(visit("#story")).to_contain_text("The encoder sent", timeout=COMPILE_MS)
    visit("#back-noise").fill("0.03")
    visit("#back-burst").click()
    expect(visit("#back-burst")).to_have_attribute("aria-pressed", "true")
    expect(visit("#burst")).to_have_attribute("aria-pressed", "false")
    wire = true_channel(cluster, "page-way-back")
    assert (wire["channel"], wire["feedback_channel"]) == ("bsc:0.05", "bsc:0.5")
    visit.type("a")
    expect(visit("#link")).to_have_value("typed-1")
    assert true_channel(cluster, "typed-1")["feedback_channel"] == "bsc:0.03"
    cluster.encoder.http.patch("/v1/links/typed-1", json={"tick_hz": 200})
    expect(visit("#messages small")).to_contain_text("✓ as typed")
    visit("#race-bits").select_option("16")
    visit("#race-start").click()
    expect(visit("#racer-tree")).to_contain_text(re.compile("noisy feedback.*delay"))
    expect(visit("#racer-block")).to_contain_text(re.compile("perfect feedback.*delay"))
    visit("#race-cancel").click()
