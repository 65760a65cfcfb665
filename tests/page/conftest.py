import os
from contextlib import ExitStack

import pytest

from tests.page.visit import TOKEN, Visit, link_ids
from tests.support.browser import NoBrowserError, chromium
from tests.support.cluster import Cluster
from tests.support.forking import Forker


@pytest.fixture(scope="session")
def forker():
    with Forker() as forker:
        yield forker


@pytest.fixture(scope="module")
def browser():
    """One for each module, since Playwright's event loop must be gone before an asyncio test."""
    with ExitStack() as stack:
        try:
            found = stack.enter_context(chromium())
        except NoBrowserError as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
        yield found


@pytest.fixture(scope="session")
def cluster(forker, tmp_path_factory):
    """Three real services that ask for a token."""
    directory = tmp_path_factory.mktemp("page")
    with Cluster(directory, {"SEDLINK_TOKEN": TOKEN}, forker.launch) as cluster:
        yield cluster
    for service in cluster.services:
        assert "Traceback" not in service.log()


@pytest.fixture(scope="module")
def window(browser):
    """A blank tab keeps it open, since a new window costs far more than a new tab."""
    context = browser.new_context(viewport={"width": 1280, "height": 900}, reduced_motion="reduce")
    context.new_page()
    return context


@pytest.fixture
def visit(window, cluster):
    visit = Visit(window.new_page(), cluster)
    yield visit
    for page in window.pages[1:]:
        page.close()
    window.set_offline(False)
    for link_id in link_ids(cluster) - {"default"}:
        cluster.encoder.http.delete(f"/v1/links/{link_id}")
    assert visit.complaints == []
    assert all(url.startswith(f"{cluster.proxy.url}/") for url in visit.urls)
