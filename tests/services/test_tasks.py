"""The asyncio tools on which recovery and fairness rest."""

import asyncio
import threading
import time

import pytest

from sedlink.link.server.tasks import TIME_SLICE_S, SingleTask, Workload, outlast, race


async def test_a_newcomer_starts_only_once_the_displaced_has_finished_its_commit():
    connection, committed, order = SingleTask(), asyncio.Event(), []

    async def commit():
        await committed.wait()
        order.append("commit")

    async def old():
        await outlast(asyncio.create_task(commit()))

    async def new():
        order.append("newcomer")

    takes = []
    for work in old, new, new:
        takes.append(asyncio.create_task(connection.run(work)))
        await asyncio.sleep(0.01)
    committed.set()
    await asyncio.gather(*takes)
    assert order[:2] == ["commit", "newcomer"]
    assert not connection.running


async def test_a_race_stops_the_losers_and_raises_the_error():
    stopped = []

    async def lose():
        try:
            await asyncio.Event().wait()
        finally:
            stopped.append(True)

    async def fail():
        raise KeyError

    with pytest.raises(KeyError):
        await race(lose(), fail(), lose())
    assert stopped == [True, True]


async def test_slow_steps_stay_off_the_event_loop():
    def slow():
        time.sleep(2 * TIME_SLICE_S)
        return threading.current_thread()

    workload = Workload()
    assert threading.current_thread() not in [await workload.run(slow) for _ in range(3)]


async def test_heavy_links_hold_up_neither_a_light_one_nor_a_request():
    done = threading.Event()
    # More than the threads of asyncio's own pool, on any machine.
    heavy = [asyncio.create_task(Workload().run(done.wait)) for _ in range(40)]
    try:
        async with asyncio.timeout(20):
            await asyncio.sleep(0)
            assert await Workload().run(sum, [1, 2]) == await asyncio.to_thread(sum, [1, 2]) == 3
    finally:
        done.set()
        await asyncio.gather(*heavy)
