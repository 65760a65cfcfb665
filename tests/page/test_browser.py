"""The page in real Chromium, on three real services that ask for a token."""

import json
import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from sedlink.codes.view import TypeSet
from sedlink.link.protocol.trace import read_trace
from sedlink.model.catalogue import CODES
from sedlink.page.picture.drawing import draw
from sedlink.page.picture.truth import for_screen
from tests.page.visit import CLIPPED, COMPILE_MS, SPEC, TOKEN, busy_link, colours_in, link_ids
from tests.support.cluster import eventually
from tests.support.views import step_function, view_of


def test_a_visitor_lands_on_the_demo_and_types_beside_it(visit, cluster):
    busy_link(cluster, id="demo")
    visit.open()
    expect(visit("#story")).to_contain_text("The encoder sent")
    expect(visit("#zoom")).to_contain_text("bits deep")
    for canvas in ("#belief", "#confidence", "#tape"):
        eventually(lambda canvas=canvas: colours_in(visit, canvas), lambda colours: colours > 20)

    expect(visit.type("é!")).to_have_text("é!")
    expect(visit("#messages small")).to_have_text("24 bits over typed-1: ✓ as typed")
    expect(visit("#link")).to_have_value("typed-1")
    assert cluster.decoder.http.get("/v1/links/typed-1/bytes").content == "é!".encode()
    assert cluster.status("demo")["accepted_bits"] == 40_000


def test_bits_and_markup_come_out_as_typed(visit):
    visit.open("default")
    visit("#message-kind").select_option("bits")
    expect(visit.type("101 10")).to_have_text("10110")
    visit.type("<b>2</b>")
    expect(visit("#message-error")).to_contain_text("<")
    expect(visit("#message")).to_have_value("<b>2</b>")
    visit.expect_refusal("422")

    # The five bits above have left the link out of step with whole bytes.
    markup = '<img src=x onerror="console.log(1)"> &amp; 世界'
    visit("#message-kind").select_option("text")
    expect(visit.type(markup)).to_have_text(markup)
    assert visit("main img, #message-error *").count() == 0


def test_steps_by_keyboard_show_the_ticks_of_the_trace(visit, cluster):
    link_id = busy_link(cluster, paused=True, spec=SPEC | {"frame_bits": 4})
    visit.open(link_id)
    expect(visit("#pause")).to_have_text("Run")
    visit("#step").focus()
    stories = []
    while not stories or "decides the frame" not in stories[-1]:
        visit.page.keyboard.press("s" if len(stories) % 2 else "Enter")
        expect(visit("#story")).to_contain_text(f"Frame 0, tick {len(stories) + 1}.")
        stories.append(visit("#story").text_content())
    expect(visit("#confidence-note")).to_contain_text("sure enough to stop")
    belief, tape = visit.states[-1]["belief"], visit.states[-1]["tape"]
    assert cluster.status(link_id)["ticks"] == len(stories)
    heaviest = max(belief["rows"][-1]["marks"], key=lambda mark: mark[1])
    assert (belief["truth"]["length"], belief["truth"]["offset"]) == (4, heaviest[0])

    visit.page.keyboard.press("p")
    expect(visit("#pause")).to_have_text("Pause")
    expect(visit("#decided span").first).to_have_text("".join(column["bit"] for column in tape))
    trace = eventually(
        lambda: list(
            read_trace(cluster.encoder.http.get(f"/v1/links/{link_id}/trace").iter_lines())[1]
        )
    )
    assert bytes(int(re.search(r"sent (\d)", story)[1]) for story in stories) == trace[0].x
    assert bytes(column["y"] for column in tape) == trace[0].y


def test_the_camera_keeps_a_string_in_place_from_one_window_to_the_next(visit, cluster):
    def moves():
        visit.page.wait_for_timeout(100)
        beliefs = [state["belief"] for state in visit.states if state["belief"]]
        return [
            (before, after)
            for before, after in pairwise(each for each in beliefs if each["truth"])
            if before["window"] != after["window"]
            and before["truth"]["length"] == after["truth"]["length"]
            and after["settled"]
        ]

    visit.page.emulate_media(reduced_motion="no-preference")
    visit.open(busy_link(cluster, spec=SPEC | {"frame_bits": None}))
    pairs = eventually(moves, lambda pairs: len(pairs) >= 8)
    errors = visit.page.evaluate(
        """async (pairs) => {
            const { conversion } = await import("/page/belief/camera.js");
            return pairs.map(([a, b]) => conversion(a, b)?.(a.truth.offset) - b.truth.offset)
                .filter((error) => !Number.isNaN(error));
        }""",
        pairs,
    )
    assert len(errors) >= 4
    assert errors == [0] * len(errors)


def test_the_sliders_change_the_clock_and_the_true_noise(visit, cluster):
    link_id = busy_link(cluster)
    visit.open(link_id)
    expect(visit("#noise-value")).to_have_text("0.02, as assumed")
    visit("#noise").fill("0.12")
    visit("#speed").press("End")
    visit("#speed").press("ArrowLeft")
    expect(visit("#notices .notice")).to_contain_text("channel")
    assert cluster.proxy.http.get(f"/v1/links/{link_id}/channel").json()["channel"] == "bsc:0.12"
    assert cluster.status(link_id)["tick_hz"] == 1000
    visit.page.reload()
    expect(visit("#noise-value")).to_have_text("0.12, not 0.02")


def test_the_round_trip_is_set_at_the_proxy_and_shows_what_it_costs(visit, cluster):
    link_id = busy_link(cluster, tick_hz=200)
    visit.open(link_id)
    expect(visit("#round-trip-value")).to_have_text("none added")
    visit("#round-trip").fill("5")
    expect(visit("#trip-note")).to_contain_text(re.compile(r"takes ([5-9]\d|\d{3}) ms.*late:"))
    channel = cluster.proxy.http.get(f"/v1/links/{link_id}/channel").json()
    assert (channel["round_trip_ms"], channel["channel"]) == (50, "bsc:0.02")
    visit.page.reload()
    expect(visit("#round-trip-value")).to_have_text("+50 ms")


def test_a_far_away_link_shows_the_ticks_in_flight(visit, cluster):
    visit.open("default")
    visit("#show-far-away").click()
    expect(visit("#spec")).to_contain_text(re.compile("spread code.*feedback late:6"))
    visit.states.clear()
    expect(visit("#round-trip-value")).to_have_text("+1,000 ms")
    expect(visit("#story")).to_contain_text("the true string", timeout=COMPILE_MS)
    expect(visit("#tape")).to_have_attribute("aria-label", re.compile("6 ticks in flight"))
    expect(visit("#trip-note")).to_contain_text(re.compile(r"takes 1,\d{3} ms"))
    assert any(column["y"] is None for state in visit.states for column in state["tape"])
    visit("#round-trip").press("Home")
    visit("#speed").fill("7")
    expect(visit("#decided span")).to_have_count(2)

    paired = [state for state in visit.states if state["belief"] and state["belief"]["truth"]]
    assert len(paired) > 20
    assert any(column["phase"] == "ignored" for state in paired for column in state["tape"])
    for state in paired:
        belief, tape = state["belief"], {(c["frame"], c["tick"]): c for c in state["tape"]}
        # On a busy machine, samples may lie further apart than the tape is long.
        if (moment := (belief["frame"], belief["tick"])) >= min(tape):
            assert tape[moment]["phase"] == "heard"
            assert belief["truth"]["input"] in (tape[moment]["x"], None)


def test_a_link_that_learns_follows_the_dial_and_outlasts_a_burst(visit, cluster):
    def learnt():
        return float(visit("#learnt-noise").text_content() or "nan")

    visit.open("default")
    expect(visit("#learning-panel")).to_be_hidden()
    visit("#show-learning").click()
    expect(visit("#noise-value")).to_have_text("0.02, within 0.5")
    expect(visit("#story")).to_contain_text(re.compile("sent (0 for group 1|1 for group 0)"))
    visit("#speed").fill("9")
    eventually(learnt, lambda noise: noise < 0.07)
    visit("#noise").fill("0.2")
    expect(visit("#true-noise")).to_have_text("0.200")
    eventually(learnt, lambda noise: 0.15 < noise < 0.25)
    assert colours_in(visit, "#learning") > 20

    visit("#burst").click()
    expect(visit("#true-noise")).to_have_text("0.500")
    expect(visit("#true-noise")).to_have_text("0.200")
    expect(visit("#learning-score")).to_have_text(re.compile(r"^[01] of [1-9]\d* frames wrong"))

    # A second click finds the same link.
    visit("#show-learning").click()
    assert link_ids(cluster) == {"default", "page-learning"}


def test_a_recording_as_the_true_channel_is_named_and_not_sent(visit, cluster):
    link_id = busy_link(cluster)
    recording = {"channel": {"errors": ("1" + "0" * 49) * 2000}}
    cluster.proxy.http.patch(f"/v1/links/{link_id}/channel", json=recording).raise_for_status()
    visit.open(link_id)
    expect(visit("#noise-value")).to_have_text("another channel")
    expect(visit("#burst")).to_be_disabled()
    assert len(json.dumps(visit.states[-1])) < 100_000


def test_random_bits_start_from_an_idle_link_and_a_failed_one_resumes(visit, cluster):
    visit.open(cluster.create_link(spec=SPEC | {"channel": "bsc:0"}))
    visit("#play").click()
    expect(visit("#link")).to_have_value("tree-1")
    expect(visit("#story")).to_contain_text("got through")
    visit("#noise").press("End")
    visit("#speed").fill("8")
    expect(visit("#failure")).to_contain_text("impossible")
    visit("#noise").press("Home")
    channel = "/v1/links/tree-1/channel"
    eventually(lambda: cluster.proxy.http.get(channel).json()["channel"] == "bsc:0")
    visit("#resume").click()
    expect(visit("#failed")).to_be_hidden()
    expect(visit("#delay-note")).to_contain_text("frames")


def test_a_new_endless_link_shows_released_and_settled_bits(visit, cluster):
    visit.open("default")
    form = visit("#new-link-form")
    form.get_by_label("Frame length").fill("endless")
    form.get_by_label("Channel").fill("bsc:0.3")
    form.get_by_role("button", name="Start").click()
    expect(visit("#new-link-error")).to_contain_text("capacity")
    visit.expect_refusal("422")

    form.get_by_label("Channel").fill("bsc:0.05")
    form.get_by_label("Error chance").fill("0.2")
    form.get_by_role("button", name="Start").click()
    expect(visit("#spec")).to_contain_text("endless stream")
    cluster.encoder.http.patch("/v1/links/link-1", json={"tick_hz": 1000})
    expect(visit("#decided .corrected").first).to_be_attached()
    expect(visit("#decided .released").first).to_be_attached()
    expect(visit("#delay-note")).to_contain_text(re.compile(r"over [\d,]+ bits"))
    visit("#pause").click()
    expect(visit("#pause")).to_have_text("Run")
    decided = visit.states[-1]["decided"]
    visit("#pause").click()
    first, settled = decided["first_bit"], decided["settled"]
    cluster.wait_delivered("link-1", settled)
    assert settled > first
    assert cluster.read_bits("link-1", settled)[first:settled] == decided["bits"][: settled - first]

    visit.page.once("dialog", lambda dialog: dialog.accept())
    visit("#delete-link").click()
    expect(visit("#link")).to_have_value("default")
    expect(visit("#notices")).to_be_empty()


def test_the_race_is_fair_and_leaves_no_link_behind(visit, cluster):
    cluster.create_link(id="page-race-0123456789ab-tree")  # As a crash would leave it.
    visit.open("default")
    visit("#race-bits").select_option("32")
    visit("#race-start").click()
    expect(visit("#race-state")).to_contain_text("Ticks for 8 frames")
    results = [state for state in visit.states if "results" in state][-1]["results"]
    arrivals = [[frame["ticks"] - frame["delay"] for frame in lane] for lane in results.values()]
    assert arrivals[0] == arrivals[1] == arrivals[2]
    means = {code: sum(frame["delay"] for frame in lane) / 8 for code, lane in results.items()}
    assert means["tree"] < min(means["typeset"], means["block"])
    for code, mean in means.items():
        shown = visit(f"#racer-{code} output").text_content()
        assert float(shown.split()[1]) == pytest.approx(mean, abs=0.051)
    assert link_ids(cluster) == {"default"}

    expect(visit("#race-cancel")).to_be_hidden()


def test_the_code_on_screen_joins_the_race_with_its_feedback(visit, cluster):
    spec = SPEC | {"channel": "bsc-upto:0.2", "feedback": "late:4"}
    visit.open(cluster.create_link(spec=spec))
    visit("#race-bits").select_option("16")
    visit("#race-start").click()
    expect(visit("#racers li:visible b")).to_have_text(
        ["tree, instant", "spread, late:4", "typeset, instant", "block, instant"]
    )
    expect(visit("#racer-spread output")).to_contain_text("delay", timeout=COMPILE_MS)
    (racer,) = (name for name in link_ids(cluster) if name.endswith("-spread"))
    assert cluster.status(racer)["spec"].items() >= (spec | {"code": "spread"}).items()
    visit("#race-cancel").click()

    exact = cluster.create_link(spec={"code": "exact", "frame_bits": 8})
    visit.open(exact)
    visit("#race-bits").select_option("32")
    visit("#race-start").click()
    expect(visit("#racer-exact")).to_contain_text(re.compile("sits out: .*18"))
    expect(visit("#racer-spread")).to_be_hidden()
    visit("#race-cancel").click()
    eventually(lambda: link_ids(cluster), lambda ids: len(ids) == 3)


def test_a_race_ends_with_its_links_when_it_is_cancelled_or_the_tab_closes(visit, cluster):
    visit.open("default")
    visit("#race-start").click()
    expect(visit("#racer-tree output")).to_contain_text("delay")
    visit("#race-cancel").click()
    expect(visit("#race-state")).to_have_text("Cancelled.")
    expect(visit("#race-start")).to_be_focused()
    eventually(lambda: link_ids(cluster), lambda ids: ids == {"default"})
    assert sum("results" in state for state in visit.states) < 8

    visit("#race-start").click()
    eventually(lambda: link_ids(cluster), lambda ids: len(ids) == 4)
    visit.page.close()
    eventually(lambda: link_ids(cluster), lambda ids: ids == {"default"})


def test_the_codes_are_those_of_the_catalogue(visit):
    visit.open("default")
    expect(visit("#code option")).to_have_text(["the usual", *CODES])
    visit("#code").select_option("block")
    expect(visit("#code-summary")).to_contain_text(CODES["block"].summary)
    expect(visit("#racer-typeset")).to_contain_text(CODES["typeset"].summary)


@pytest.mark.parametrize("code", ["tree", "typeset"])
def test_only_a_code_that_sorts_is_said_to_split_by_probability(visit, cluster, code):
    """After an erasure the groups merge again, which leaves `tree` without a cut to draw."""
    link_id = busy_link(cluster, paused=True, spec=SPEC | {"code": code, "channel": "bec:0.3"})
    visit.open(link_id)
    said = set()
    for tick in range(1, 13):
        cluster.encoder.http.post(f"/v1/links/{link_id}/step")
        expect(visit("#story")).to_contain_text(f"tick {tick}.")
        said.add(visit("#partition").text_content())
    assert "" not in said
    assert ("split by probability, not by position" in said) == (code == "typeset")


def test_a_step_function_is_painted_in_the_colours_of_its_groups(visit):
    """Each length has three stretches of its own, which are read back from the canvas."""
    sets = [
        TypeSet(length, first << (length - 2), count << (length - 2), count / 8, sent)
        for length, stretches in [
            (10, [(0, 2, 0), (2, 1, 1), (3, 1, 0)]),
            (11, [(0, 1, 0), (1, 1, 1), (2, 2, 0)]),
        ]
        for first, count, sent in stretches
    ]
    visit.page.route_web_socket("**/v1/page/watch/*", lambda socket: None)
    visit.go_to("/")

    def runs_of_colour(sets):
        """For each line of pixels that a band crosses, its groups from left to right."""
        return visit("#belief").evaluate(
            """async (canvas, belief) => {
                const { showBelief } = await import("/page/belief/picture.js");
                showBelief({ belief, status: { spec: { code: "tree" } } });
                await new Promise(requestAnimationFrame);
                const [lines, width] = [[], canvas.width - 214];
                const plot = canvas.getContext("2d").getImageData(80, 0, width, canvas.height).data;
                for (let y = 64; y < canvas.height - 20; y++) {
                    const data = plot.subarray(4 * width * y, 4 * width * (y + 1));
                    let groups = "";
                    for (let at = 0; at < data.length; at += 4) {
                        const blue = data[at + 2] - data[at];
                        if (data[at + 3] > 60 && Math.abs(blue) > 60) groups += blue > 0 ? 0 : 1;
                    }
                    if (groups.length > data.length / 4.4) lines.push(groups);
                }
                return lines;
            }""",
            for_screen(draw(view_of(sets)), None),
        )

    lines = runs_of_colour(sets)
    expect(visit("#partition")).to_contain_text("bands")
    for line, ones in [(lines[0], (0.5, 0.75)), (lines[-1], (0.25, 0.5))]:
        assert re.fullmatch("0+1+0+", line)
        found = line.index("1") / len(line), line.rindex("1") / len(line)
        assert found == pytest.approx(ones, abs=0.02)
    visit.page.reload()
    assert max(line.count("01") for line in runs_of_colour(step_function(300))) > 20


def test_nothing_is_clipped_on_a_narrow_screen(visit, cluster):
    spec = SPEC | {"frame_bits": None, "arrivals": "onoff:0.5,0.01,0.02"}
    visit.open(busy_link(cluster, id="a-link-with-a-long-name", spec=spec, tick_hz=200))
    visit("#noise").fill("0.025")
    visit("#round-trip").fill("3")
    expect(visit.type("hi")).to_be_attached()
    expect(visit("#link")).to_have_value("typed-1")
    visit.page.goto(f"{cluster.proxy.url}/#a-link-with-a-long-name")
    expect(visit("#link")).to_have_value("a-link-with-a-long-name")
    expect(visit("#noise-value")).to_have_text("0.025, not 0.02")
    visit("#race-start").click()
    expect(visit("#racer-tree output")).to_contain_text("delay")
    for width in (320, 375, 768):
        visit.page.set_viewport_size({"width": width, "height": 740})
        assert visit.page.evaluate(CLIPPED) == [], width
        assert visit.page.evaluate("document.documentElement.scrollWidth") == width


def test_the_pendulum_stays_up_on_the_stream_and_falls_on_frames(visit):
    def push_and_count_falls():
        visit("#push-right").click()
        visit.page.wait_for_timeout(1500)
        latest = [state["pendulums"] for state in visit.states if "pendulums" in state][-1]
        return {name: pendulum["falls"] for name, pendulum in latest.items()}

    visit.open("default")
    visit.page.get_by_role("link", name="The pendulum").click()
    expect(visit("#stream-state")).to_contain_text("Up for", timeout=COMPILE_MS)
    expect(visit("#starting")).to_be_hidden()
    visit("#noise").fill("0.04")
    # The noise is fresh, and very rarely fells both. test_pendulum.py has seeded counts.
    eventually(push_and_count_falls, lambda falls: falls["frames"] > falls["stream"])
    expect(visit("#frames-note")).to_contain_text(re.compile("^[1-9]"))
    expect(visit("#stream-state")).to_contain_text("Up for")
    assert {state.get("noise") for state in visit.states} >= {0.02, 0.04}
    pushes = "".join(str(state["push"]) for state in visit.states if "pendulums" in state)
    assert re.fullmatch("(0+1)+0+", pushes)
    for canvas in ("#stream-rod", "#frames-history"):
        assert colours_in(visit, canvas) > 20

    visit.page.keyboard.press("p")
    expect(visit("#pause")).to_have_text("Run")
    for width in (320, 375, 768):
        visit.page.set_viewport_size({"width": width, "height": 740})
        assert visit.page.evaluate(CLIPPED) == [], width
    assert "pendulums" not in visit.states[-1]


def test_it_fits_a_phone_and_follows_the_dark_theme(visit, cluster):
    visit.page.set_viewport_size({"width": 360, "height": 740})
    visit.page.emulate_media(color_scheme="dark")
    visit.open(
        busy_link(cluster, spec=SPEC | {"channel": [[0.9, 0.1, 0], [0, 0.9, 0.1], [0.1, 0, 0.9]]})
    )
    expect(visit("#story")).to_contain_text("The encoder sent")
    expect(visit("#noise-value")).to_contain_text("as assumed")
    assert visit.page.evaluate("document.documentElement.scrollWidth") == 360
    expect(visit("body")).to_have_css("background-color", "rgb(16, 19, 23)")
    visit("#theme").click()
    expect(visit("body")).to_have_css("background-color", "rgb(245, 243, 238)")
    visit.page.evaluate("localStorage.clear()")


def test_it_asks_for_the_token_until_it_is_right(visit, cluster):
    response = visit.page.goto(cluster.proxy.url)
    assert "default-src 'none'; script-src 'self';" in response.headers["content-security-policy"]
    for token, hint in [("wrong", "Enter the value"), (TOKEN, "That token was refused")]:
        expect(visit("#token-hint")).to_contain_text(hint)
        visit.expect_refusal("401")
        visit("#token").fill(token)
        visit("#token").press("Enter")
    expect(visit("#link")).to_have_value("default")
    assert not any("sesame" in url for url in visit.urls)


def test_it_names_a_service_that_is_down_and_reconnects(visit, cluster):
    visit.open(busy_link(cluster))
    expect(visit("#story")).to_contain_text("The encoder sent")
    for service in (cluster.decoder, cluster.encoder, cluster.proxy):
        service.kill()
        expect(visit("#notices")).to_contain_text(f"the {service.role} is down")
    frozen = visit("#story").text_content()
    cluster.start()
    expect(visit("#notices")).to_be_empty()
    expect(visit("#services [data-state=up]")).to_have_count(3)
    expect(visit("#story")).not_to_have_text(frozen)
    expect(visit("#story")).to_contain_text("the true string")
    visit.excuse_outage()
