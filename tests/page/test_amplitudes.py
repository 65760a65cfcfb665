"""The page on `awgn`: it shows the amplitudes that were sent, and what they cost."""

import math
import random
import re

import pytest
from playwright.sync_api import expect

from sedlink.codes.noise import Noise
from sedlink.codes.sending.sender import Sender
from sedlink.model.bits import parse_bits
from sedlink.model.spec import Spec
from sedlink.page.picture.drawing import draw
from sedlink.page.picture.truth import truth_of
from sedlink.page.sampling.groups import Groups
from sedlink.page.sampling.ticks import RecentTicks
from tests.page.visit import CLIPPED, COMPILE_MS, true_channel
from tests.support.cluster import eventually

# The height of the bar in each of the tape's last columns, with its sign, as a share of the scale.
BARS = """async (canvas, columns) => {
    await new Promise(requestAnimationFrame);
    const { data } = canvas.getContext("2d").getImageData(0, 42, canvas.width, 120);
    return Array.from({ length: columns }, (_, index) => {
        const x = Math.floor(canvas.width - 17 * (columns - index - 0.5) + 3.5);
        let height = 0;
        for (let at = 4 * x; at < data.length; at += 4 * canvas.width) {
            const orange = data[at] - data[at + 2];
            if (Math.abs(orange) > 100) height += Math.sign(orange);
        }
        return height / 56;
    });
}"""


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"channel": "awgn:6,6", "frame_bits": None},
        {"frame_bits": 3, "arrivals": "at-once", "stop": "deadline:9"},
    ],
    ids=str,
)
def test_the_tape_and_the_picture_hold_the_amplitude_that_was_sent(fields):
    spec = Spec(**{"frame_bits": 16, "channel": "awgn:0", "epsilon": 1e-3} | fields)
    dmc, groups, checked = spec.dmc, Groups(), 0
    sender, noise, tape = Sender(spec, seed=4), Noise(dmc, seed=4), RecentTicks(dmc)
    sender.push(parse_bits(format(random.Random(4).getrandbits(600), "0600b")))
    while sender.ticks < 100:
        _, uses, reports = sender.send()
        if not uses:
            continue
        y = noise.apply(uses)
        tape.note(sender.ticks, [*reports, *sender.feedback(y)])
        column, view = tape.columns(sender)[-1], groups.view(sender)
        assert column["x"] == pytest.approx(dmc.amplitudes[uses[-1]], abs=1e-4)
        assert (dmc.quantise(column["y"]), column["corrupted"]) == (y[0], False)
        if (truth := truth_of(view)) and truth["input"] is not None:
            assert (
                draw(view, spec.endless, dmc.amplitudes)["amplitudes"][truth["input"]]
                == column["x"]
            )
            checked += 1
    assert checked > 90


def test_a_visitor_sees_the_link_fall_silent_and_what_it_spent(visit, cluster):
    def pause_after(frames):
        cluster.encoder.http.patch(link, json={"tick_hz": 200})
        cluster.wait_status("page-amplitudes", lambda status: status["frames"] >= frames)
        return cluster.encoder.http.post(f"{link}/step").json()

    def tape():
        visit.page.wait_for_timeout(50)
        return visit.states[-1]["tape"]

    link = "/v1/links/page-amplitudes"
    visit.open("default")
    expect(visit("#energy")).to_be_hidden()
    visit("#show-amplitudes").click()
    expect(visit("#partition")).to_contain_text("the likelier, the quieter", timeout=COMPILE_MS)
    status = pause_after(12)
    moment = divmod(status["ticks"] - 1, 12)
    columns = eventually(tape, lambda tape: (tape[-1]["frame"], tape[-1]["tick"] - 1) == moment)
    expect(visit("#story")).to_contain_text(re.compile(r"encoder (kept silent|\w+ [+−]\d)"))
    # Nearly every frame is silent on its last tick, and none on all of its first four.
    assert sum(each["x"] != 0 for each in columns if each["tick"] == 12) <= 1
    assert sum(each["x"] != 0 for each in columns if each["tick"] <= 4) >= 8
    reach = math.ceil(math.hypot(2 * 10 ** (-1 / 20), 2))
    for height, column in zip(visit("#tape").evaluate(BARS, 40), columns[-40:], strict=True):
        if abs(column["x"]) < reach:
            assert height == pytest.approx(column["x"] / reach, abs=0.07)

    status = cluster.status("page-amplitudes")
    for shown, name in [("#energy-value", "ebn0_db"), ("#energy-note", "snr_db")]:
        words = f"{round(status[name], 2):g} dB".replace("-", "−")
        expect(visit(shown)).to_contain_text(words)
    expect(visit("#noise-value")).to_have_text("−1 dB, as assumed")
    visit("#noise").fill("3")
    eventually(lambda: true_channel(cluster, "page-amplitudes")["channel"] == "awgn:-3")
    visit.page.set_viewport_size({"width": 320, "height": 740})
    assert visit.page.evaluate(CLIPPED) == []


def test_the_form_picks_the_code_for_awgn_and_the_others_race_with_its_power(visit, cluster):
    visit.open("default")
    visit("#new-link-form [name=channel]").fill("awgn:3,12")
    visit("#new-link-form [name=stop]").fill("posterior")
    visit("#new-link-form .primary").click()
    expect(visit("#spec")).to_contain_text(re.compile("amplitude code.*stop posterior"))
    expect(visit("#noise-value")).to_have_text("3 dB, as assumed")
    visit("#race-bits").select_option("16")
    visit("#race-start").click()
    expect(visit("#racer-tree output")).to_contain_text("delay", timeout=COMPILE_MS)
    links = cluster.encoder.http.get("/v1/links").json()["links"]
    (tree,) = (link for link in links if link["id"].endswith("-tree"))
    assert Spec(**tree["spec"]).dmc.noise_sigma == pytest.approx(10 ** (-3 / 20), rel=1e-4)
    visit("#race-cancel").click()
