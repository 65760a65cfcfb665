"""The page when a click comes twice, a link is gone, or the services stop halfway."""

import json

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.page.visit import COMPILE_MS, SPEC, TOKEN, busy_link, link_ids, true_channel
from tests.support.cluster import eventually

HIDE = """(hidden) => {
    Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
}"""


def test_a_burst_never_lowers_the_noise_and_ends_without_its_tab(visit, cluster):
    def wait_for(channel):
        eventually(lambda: true_channel(cluster, link_id)["channel"], lambda now: now == channel)

    link_id = cluster.create_link(spec=SPEC | {"channel": "bsc-upto:0.2"}, tick_hz=1)
    visit.open(link_id)
    for calm, worst in [("0.1", "0.2"), ("0.2", "0.5"), ("0.3", "0.5")]:
        visit("#noise").fill(calm)
        visit("#burst").dblclick()
        expect(visit("#burst")).to_have_attribute("aria-pressed", "true")
        wait_for(f"bsc:{worst}")
        visit("#burst").click()
        expect(visit("#burst")).to_have_attribute("aria-pressed", "false")
        wait_for(f"bsc:{calm}")
    visit("#noise").press("End")
    expect(visit("#burst")).to_be_disabled()

    visit("#noise").fill("0.05")
    cluster.encoder.http.patch(f"/v1/links/{link_id}", json={"tick_hz": 200})
    expect(visit("#speed-value")).to_contain_text("200")
    with visit.page.expect_response(lambda answer: "burst_s" in (answer.request.post_data or "")):
        visit("#burst").click()
    visit.page.context.set_offline(True)
    wait_for("bsc:0.05")
    visit.excuse_outage()


def test_a_dial_stops_where_the_channel_says_nothing(visit):
    visit.open("default")
    worst = visit.page.evaluate(
        """async (channels) => {
            const { dialOf } = await import("/page/controls/dials.js");
            return channels.map(dialOf).map((dial) => dial.channelAt(dial.range.max));
        }""",
        ["bac:0.3,0.1", "qsc:2,0.1", "qsc:4,0.1", "biawgn:-20,4"],
    )
    assert worst == ["bac:0.3,0.7", "qsc:2,0.5", "qsc:4,0.75", "biawgn:-26,4"]


@pytest.mark.parametrize("gap_ms", [0, 400])
def test_a_double_click_counts_once(visit, cluster, gap_ms):
    """The second click comes while the first is at work, or after it."""

    def click_twice(button):
        visit(button).hover()
        for count in (1, 2):
            visit.page.mouse.down(click_count=count)
            visit.page.mouse.up(click_count=count)
            visit.page.wait_for_timeout(gap_ms)

    visit.page.set_viewport_size({"width": 1280, "height": 2000})
    visit.open(cluster.create_link(id="mine"))
    visit("#message").fill("a")
    click_twice("#message-form button")
    expect(visit("#messages small")).to_have_text(["8 bits over mine: ✓ as typed"])
    visit("#new-link-form [name=frame_bits]").fill(" None")
    click_twice("#new-link-form .primary")
    expect(visit("#spec")).to_contain_text("endless stream")
    expect(visit(".notice:visible")).to_have_count(0)
    assert link_ids(cluster) == {"default", "mine", "link-1"}
    assert cluster.status("mine")["accepted_bits"] == 8


def test_a_message_whose_answer_was_lost_is_not_posted_again(visit, cluster):
    link_id = cluster.create_link(spec=SPEC)
    visit.open(link_id)
    visit.page.route("**/bytes", lambda route: route.fetch() and route.abort(), times=1)
    visit.type("a")
    expect(visit("#message-error")).to_contain_text("does not answer")
    expect(visit.type("a")).to_have_text("a")
    assert cluster.status(link_id)["accepted_bits"] == 8
    visit.excuse_outage()


def test_a_twin_has_the_spec_and_the_wire_of_the_link_on_screen(visit, cluster):
    def send_from_demo(twin, noise):
        visit("#link").select_option("demo")
        expect(visit("#spec")).to_contain_text("16-bit")
        visit("#noise").fill(noise)
        visit("#round-trip").fill("1")
        eventually(lambda: true_channel(cluster, "demo"), lambda now: now["round_trip_ms"] == 2)
        visit("#burst").click()
        expect(visit("#burst")).to_have_attribute("aria-pressed", "true")
        visit.type("a")
        expect(visit("#link")).to_have_value(twin)
        wire = true_channel(cluster, twin)
        assert (wire["channel"], wire["round_trip_ms"]) == (f"bsc:{noise}", 2)
        assert cluster.status(twin)["spec"] == cluster.status("demo")["spec"]

    busy_link(cluster, id="demo", paused=True)
    visit.open()
    send_from_demo("typed-1", "0.01")
    send_from_demo("typed-1", "0")
    cluster.encoder.http.delete("/v1/links/typed-1")
    cluster.create_link(id="typed-1", spec={"frame_bits": 8})
    send_from_demo("typed-2", "0.015")
    visit.excuse_outage()


def test_a_link_that_is_not_there_or_is_paused_is_said_to_be(visit, cluster):
    busy_link(cluster, id="demo", paused=True)
    for name in ("-é b", "later"):
        visit.go_to(f"/#{name}")
        expect(visit("#notices")).to_have_text(f"there is no link “{name}”, so this is “demo”.")
    cluster.create_link(id="later", spec=SPEC)
    expect(visit("#notices")).to_be_empty()

    visit("#link").select_option("later")
    expect(visit("#pause")).to_have_text("Pause")
    visit("#pause").click()
    visit.type("a")
    expect(visit("#messages em")).to_contain_text("paused")
    visit("#pause").click()
    expect(visit("#messages samp")).to_have_text("a")
    expect(visit("#messages em")).to_be_hidden()
    cluster.encoder.http.delete("/v1/links/later")
    expect(visit("#notices")).to_contain_text("no link “later”")


def test_the_pendulum_keeps_its_settings_while_its_tab_is_hidden(visit):
    def latest():
        visit.page.wait_for_timeout(50)
        return visit.states[-1] if visit.states else {}

    visit.go_to("/page/pendulum.html")
    expect(visit("#stream-state")).to_contain_text("Up for", timeout=COMPILE_MS)
    visit("#noise").fill("0.07")
    visit("#back-noise").fill("0.15")
    expect(visit("#stream-note")).to_contain_text("misheard", timeout=COMPILE_MS)
    visit("#pause").click()
    eventually(latest, lambda state: state.get("paused"))
    visit.page.evaluate(HIDE, True)
    visit.states.clear()
    visit.page.evaluate(HIDE, False)
    state = eventually(latest, lambda state: state.get("paused"))
    assert (state["noise"], state["back_noise"]) == (0.07, 0.15)
    expect(visit("#pause")).to_have_text("Run")


def test_a_stop_leaves_no_burst_no_race_and_no_stale_error(visit, cluster):
    link_id = cluster.create_link(spec=SPEC, tick_hz=1)
    visit.open(link_id)
    other = visit.page.context.new_page()
    other.add_init_script(f"sessionStorage.setItem('token', {json.dumps(TOKEN)})")
    other.goto(f"{cluster.proxy.url}/page/pendulum.html")
    other.click("#pause")
    burst = {"channel": "bsc:0.5", "burst_s": 600}
    cluster.proxy.http.patch(f"/v1/links/{link_id}/channel", json=burst).raise_for_status()
    headers = {"Authorization": f"Bearer {TOKEN}"}
    url = f"{cluster.proxy.ws_url}/v1/page/race"
    with connect(url, proxy=None, additional_headers=headers) as race:
        race.send(json.dumps(SPEC))
        race.recv()
        for service in cluster.services:  # In the order of `sedlink up`.
            service.stop()
    visit("#step").click()
    visit.type("a")
    other.click("#push-left")
    errors = visit("#control-error"), visit("#message-error"), other.locator("#control-error")
    for error in errors:
        expect(error).to_contain_text("proxy")

    cluster.start()
    for error in errors:
        expect(error).to_be_hidden()
    expect(visit("#noise-value")).to_have_text("0.02, as assumed")
    eventually(lambda: link_ids(cluster), lambda ids: ids == {"default", link_id})
    visit.excuse_outage()
