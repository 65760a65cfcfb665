"""Runs the services, a link and a source, and keeps the view current."""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from sedlink.cli.live.dashboard.history import LinkLog
from sedlink.cli.live.dashboard.views import open_view
from sedlink.cli.live.open_link import create_link
from sedlink.cli.live.options import LinkFields
from sedlink.cli.live.supervisor.child import ChildError
from sedlink.cli.live.supervisor.services import POLL_S, Supervisor
from sedlink.link.client import Client
from sedlink.model.spec import Spec

LINK = "demo"


def run_demo(
    spec: Spec,
    link_fields: LinkFields,
    bits: int | None,
    *,
    port: int,
    data: Path | None,
    host: str | None,
    quiet: bool,
) -> LinkLog:
    """Until `bits` bits are delivered, the link fails with `bits` set, or Ctrl-C."""
    notices: list[str] = []
    with ExitStack() as stack:
        data = data or Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="sedlink-demo-"))
        )
        log = stack.enter_context(_log_of_children())
        supervisor = stack.enter_context(Supervisor(port, data, host, notices.append, log))
        print("Starting the encoder, the proxy and the decoder.", file=sys.stderr)
        supervisor.start()

        client = stack.enter_context(Client(supervisor.urls["encoder"], timeout_s=5))
        if any(link.id == LINK for link in client.links()):
            client.delete_link(LINK)
        history = LinkLog(
            client, create_link(client, LINK, spec, link_fields | {"flush_after_s": None})
        )
        source = ["sedlink", "source", f"--link={LINK}", f"--seed={history.status.seed}"]
        supervisor.add(
            "source",
            source + ([] if bits is None else [f"--count={bits}"]),
            finite=bits is not None,
        )

        # This loop is also what restarts a service, so it must never wait for one.
        client.patience_s = 0
        with (
            suppress(KeyboardInterrupt),
            open_view(client, history, supervisor.directions(), quiet=quiet) as update,
        ):
            ended = False
            while not ended:
                time.sleep(POLL_S)
                supervisor.revive()
                status = history.status
                ended = bits is not None and (
                    status.delivered_bits >= bits or status.state == "failed"
                )
                update(history.refresh(last=ended), notices)
        return history


@contextmanager
def _log_of_children() -> Iterator[IO[bytes]]:
    """Their output would spoil the screen, so it is shown only to explain a failure."""
    with tempfile.TemporaryFile("a+b") as log:
        try:
            yield log
        except ChildError as error:
            log.seek(0)
            lines = log.read().decode(errors="replace").splitlines()
            said = [line for line in lines if line.startswith("sedlink")] or lines
            raise ChildError(": ".join([str(error), *said[-1:]]), error.exit_status) from None
