"""Seeded payloads."""

import random


def random_bits(count, seed=0):
    return "".join(random.Random(seed).choices("01", k=count))
