"""What the tests that drive the page in Chromium share."""

import json
import random

from playwright.sync_api import expect

TOKEN = "open+sesame/=="
SPEC = {"frame_bits": 16, "epsilon": 1e-3}
COMPILE_MS = 200_000
expect.set_options(timeout=30_000)


class Visit:
    """One tab, with all that it complained of, asked for and was told."""

    def __init__(self, page, cluster):
        self.page, self.cluster = page, cluster
        self.complaints, self.urls, self.states = [], [], []
        page.on("console", lambda message: self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(f"uncaught {error}"))
        page.on("request", lambda request: self.urls.append(request.url))
        page.on("websocket", self._listen)

    def _listen(self, socket):
        self.urls.append(socket.url.replace("ws", "http", 1))
        socket.on("framereceived", lambda text: self.states.append(json.loads(text)))

    def __call__(self, selector):
        return self.page.locator(selector)

    def go_to(self, path):
        self.page.add_init_script(f"sessionStorage.setItem('token', {json.dumps(TOKEN)})")
        self.page.goto(self.cluster.proxy.url + path)

    def open(self, link_id=None):
        self.go_to(f"/#{link_id}" if link_id else "")
        expect(self("#link")).to_have_value(link_id or "demo")

    def type(self, message):
        self("#message").fill(message)
        self("#message").press("Enter")
        return self("#messages samp").first

    def expect_refusal(self, status):
        """The browser logs each refused request. Any other complaint still fails the test."""
        assert [status in complaint for complaint in self.complaints] == [True]
        self.complaints.clear()

    def excuse_outage(self):
        """The browser logs each attempt to reach a service that is away."""
        attempts = ("Failed to load resource: ", "WebSocket connection to")
        self.complaints[:] = [each for each in self.complaints if not each.startswith(attempts)]


def link_ids(cluster):
    return {link["id"] for link in cluster.encoder.http.get("/v1/links").json()["links"]}


def busy_link(cluster, paused=False, **body):
    link_id = cluster.create_link(**{"spec": SPEC, "seed": 5, "tick_hz": 20} | body)
    cluster.encoder.http.patch(f"/v1/links/{link_id}", json={"paused": paused})
    cluster.post_bits(link_id, format(random.Random(5).getrandbits(40_000), "040000b"))
    return link_id


def colours_in(visit, canvas):
    return visit(canvas).evaluate(
        """canvas => new Set(new Uint32Array(canvas.getContext("2d")
            .getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""
    )


def true_channel(cluster, link_id):
    return cluster.proxy.http.get(f"/v1/links/{link_id}/channel").json()


CLIPPED = """() => [...document.querySelectorAll("body *")].filter((node) => {
    if (!node.checkVisibility() || node.closest("#decided, canvas *, option")) return false;
    const box = node.getBoundingClientRect();
    const outer = (node.parentElement.closest(".panel") ?? document.body).getBoundingClientRect();
    if (box.left < outer.left || box.right > outer.right + 0.5) return true;
    if (!node.matches("select, form input")) return node.scrollWidth > node.clientWidth + 1;
    const pen = document.createElement("canvas").getContext("2d");
    const { font, paddingLeft } = getComputedStyle(node);
    pen.font = font;
    const text = node.selectedOptions?.[0].text ?? node.value;
    const arrow = node.list || node.options ? 16 : 0;
    return pen.measureText(text).width + 2 * parseFloat(paddingLeft) + arrow > box.width;
}).map((node) => node.outerHTML.slice(0, 80))"""
