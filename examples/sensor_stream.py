"""Streams a simulated thermometer through the live services, and prints each reading's latency.

    sedlink up &
    python examples/sensor_stream.py [--port 8000] [--readings 20]

The link is the endless stream on the free clock: a reading enters the channel the moment it is
taken, and no frame makes it wait for the next.
"""

import argparse
import asyncio
import math
import random
import time

import sedlink

READING_BITS = 12
STEPS_PER_DEGREE = 100
MEAN_GAP_S = 0.15
TICK_HZ = 1000
SPEC = sedlink.Spec(frame_bits=None, channel="bsc:0.02", arrivals="onoff:0.5,0.05,0.02")


async def sense(client, link, count, taken):
    chance = random.Random(1)
    for number in range(count):
        await asyncio.sleep(chance.expovariate(1 / MEAN_GAP_S))
        steps = round(STEPS_PER_DEGREE * (21 + 2 * math.sin(number / 5) + chance.gauss(0, 0.1)))
        taken.append((steps, time.monotonic()))
        await client.send_bits(f"{steps:0{READING_BITS}b}", link)


async def display(client, link, count, taken):
    for number in range(count):
        # These bits are released but perhaps not settled: each is wrong with a chance under ε.
        steps = int(await client.read_bits(READING_BITS, link, start=number * READING_BITS), 2)
        true_steps, when = taken[number]
        print(
            f"reading {number:2}: {steps / STEPS_PER_DEGREE:.2f} °C "
            f"({'right' if steps == true_steps else 'wrong'}), "
            f"latency {1000 * (time.monotonic() - when):.0f} ms",
            flush=True,
        )


async def main(port, count):
    async with sedlink.AsyncClient(port=port) as client:
        link = (await client.create_link(SPEC, clock="free", tick_hz=TICK_HZ)).id
        taken = []
        try:
            await asyncio.gather(
                sense(client, link, count, taken), display(client, link, count, taken)
            )
        finally:
            await client.delete_link(link)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--port", type=int, help="the --port that `sedlink up` was given")
    parser.add_argument("--readings", type=int, default=20)
    arguments = parser.parse_args()
    asyncio.run(main(arguments.port, arguments.readings))
