"""Storing a release's answers as JSON, and comparing today's with them."""

import dataclasses
import json
import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import BaseModel

HERE = Path(__file__).parent
RELEASES = "0.1.0", "0.2.0"


def plain(value):
    """A value as JSON holds it. An object becomes its fields."""
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif isinstance(value, BaseModel):
        value = {name: getattr(value, name) for name in type(value).model_fields}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return float(f"{value:.12g}") if isinstance(value, float) else value


def save(path, answers):
    lines = (
        f"{json.dumps(name)}:{json.dumps(plain(answer), separators=(',', ':'))}"
        for name, answer in answers.items()
    )
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


@cache
def released(release, name):
    return with_honest_errors(json.loads((HERE / release / f"{name}.json").read_text()))


def with_honest_errors(answer, name=""):
    """0.1.0 and 0.2.0 gave a short stream standard errors, from as few as two runs of its bits."""
    if isinstance(answer, dict) and "delay_se" in answer:
        stream = "stream" in name or "stretches" in name or answer.get("frame_bits", 1) is None
        if stream and answer["trials"] < 8192:
            none = {"delay_se": None, "rate_se": None} if "rate_se" in answer else {}
            return answer | {"delay_se": math.inf} | none
    elif isinstance(answer, dict):
        return {key: with_honest_errors(each, key) for key, each in answer.items()}
    return answer


def assert_kept(old, new, place=""):
    found = list(differences(old, plain(new), place))
    assert not found, "\n".join([f"{len(found)} differences from the release:", *found[:12]])


def differences(old, new, place=""):
    """`new` may have more fields and fewer `needs`. Floats may differ as CPUs' logarithms do."""
    if place.endswith("/needs") and isinstance(old, list):
        yield from (f"{place} gained {name}" for name in new if name not in old)
    elif isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{place} had {len(old)} items, and has {len(new)}"
        for index, pair in enumerate(zip(old, new, strict=False)):
            yield from differences(*pair, f"{place}/{index}")
    elif old != new and not _close(old, new):
        yield f"{place}\n  was {old!r}\n  is  {new!r}"


def _close(old, new):
    floats = isinstance(old, float) and isinstance(new, float)
    return floats and math.isclose(old, new, rel_tol=1e-8, abs_tol=1e-12)
