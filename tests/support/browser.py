"""Headless Chromium for the page's tests, its screenshot and its benchmark."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


class NoBrowserError(Exception):
    pass


@contextmanager
def chromium():
    """The browser that CHROMIUM names, else one on the PATH, else Playwright's own."""
    with sync_playwright() as playwright:
        on_path = next(filter(None, map(shutil.which, NAMES)), None)
        path = os.environ.get("CHROMIUM") or on_path or playwright.chromium.executable_path
        if not Path(path).is_file():
            raise NoBrowserError(
                f"no Chromium at {path}; install one, set CHROMIUM to its path, "
                "or run `uv run playwright install chromium`"
            )
        browser = playwright.chromium.launch(executable_path=path, args=list(FLAGS))
        try:
            yield browser
        finally:
            browser.close()
