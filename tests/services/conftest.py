import pytest

import sedlink
from tests.support.cluster import Cluster


@pytest.fixture(scope="session")
def services(tmp_path_factory, fork):
    """Three services with default settings, for the tests that leave them running."""
    with Cluster(tmp_path_factory.mktemp("services"), launch=fork) as cluster:
        yield cluster
        for service in cluster.services:
            assert "Traceback" not in service.log()


@pytest.fixture
def client(services):
    with sedlink.Client(services.encoder.url, services.decoder.url, services.proxy.url) as client:
        yield client
