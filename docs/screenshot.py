"""Photograph the live page for the README: `make screenshot`.

It starts the three services, steps a seeded link to one tick, and writes docs/page.png.
"""

import io
import random
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.cluster import Cluster

SEED = 7
TICKS = 120
SIZE = {"width": 1280, "height": 880}


def main() -> None:
    with TemporaryDirectory() as data, Cluster(Path(data)) as cluster, chromium() as browser:
        encoder = cluster.encoder.http
        spec = {"frame_bits": 32, "channel": "bsc:0.05", "epsilon": 1e-3}
        link = f"/v1/links/{cluster.create_link(id='demo', spec=spec, seed=SEED, tick_hz=20)}"
        encoder.patch(link, json={"paused": True})
        encoder.post(f"{link}/bytes", content=random.Random(SEED).randbytes(64))

        page = browser.new_page(viewport=SIZE, device_scale_factor=1.5, reduced_motion="reduce")
        page.goto(cluster.proxy.url)
        expect(page.locator("#pause")).to_have_text("Run")
        for _ in range(TICKS):
            before = page.locator("#story").text_content()
            encoder.post(f"{link}/step")
            expect(page.locator("#story")).not_to_have_text(before)
        encoder.patch(link, json={"tick_hz": 6})
        expect(page.locator("#speed-value")).to_contain_text("6 ticks")
        image = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    image.quantize(256, dither=Image.Dither.NONE).save(
        Path(__file__).with_name("page.png"), optimize=True
    )


if __name__ == "__main__":
    main()
