"""Where batches of trials run: on threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from sedlink.codes.measuring.threads import count_threads, thread_pool
from sedlink.errors import InputError, SedlinkError
from sedlink.lab.extra import require
from sedlink.lab.sweeps.until import parse_count

CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Pool:
    """`threads` tells how many batches can run at this moment; each should take about `batch_s`."""

    executor: Executor
    threads: Callable[[], int]
    batch_s: float


def open_pool(workers: int | None, scheduler: Any) -> AbstractContextManager[Pool]:
    """`scheduler` is None for threads, else a Dask scheduler's address or a `Client`."""
    if scheduler is None:
        return _threads(None if workers is None else parse_count("workers", workers, least=1))
    if workers is not None:
        raise InputError("workers: a Dask cluster brings its own, so give workers or a scheduler")
    require("distributed", "a sweep on Dask")
    return _dask_pool(scheduler)


@contextmanager
def _threads(workers: int | None) -> Iterator[Pool]:
    with thread_pool(workers) as executor:
        yield Pool(executor, lambda: count_threads(workers), batch_s=0.2)


@contextmanager
def _dask_pool(scheduler: Any) -> Iterator[Pool]:
    from distributed import Client

    with ExitStack() as stack:
        client: Any = scheduler
        if not isinstance(scheduler, Client):
            client = stack.enter_context(_connect(scheduler))
        _check_versions(client)
        # Dask runs a dead worker's batches again by itself.
        executor = client.get_executor(pure=False)
        stack.callback(executor.shutdown, wait=False)
        # Longer batches than on threads, since each costs a trip through the scheduler.
        yield Pool(executor, lambda: _count_threads(client), batch_s=0.6)


def _connect(address: Any) -> Any:
    from distributed import Client
    from distributed.comm.addressing import get_address_host_port

    connect: Any = Client
    try:
        # A Client that fails on a malformed address hangs when it is collected.
        get_address_host_port(address)
        return connect(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, NotImplementedError) as error:
        raise InputError(
            f"scheduler: no Dask scheduler answers at {address!r} ({error}). Start one with"
            " `dask scheduler`, and give the address that it prints"
        ) from error


def _count_threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except (OSError, RuntimeError) as error:
        raise cluster_lost() from error


def cluster_lost() -> SedlinkError:
    return SedlinkError("the Dask scheduler went away. Start it again, and run the sweep again")


def _check_versions(client: Any) -> None:
    """Another version may have another rule, and its trials must not be mixed with ours."""
    ours = metadata.version("sedlink")
    for worker, theirs in client.run(metadata.version, "sedlink", on_error="return").items():
        if theirs != ours:
            found = f"sedlink {theirs}" if isinstance(theirs, str) else "no sedlink"
            raise InputError(f"the Dask worker at {worker} has {found}: install {ours} there")
