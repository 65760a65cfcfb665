"""Compiling the kernel ahead of its first use. The result is cached on disk."""

import hashlib
import sys

import numba

from sedlink.codes.kernel.jit import CACHE_FOLDER
from sedlink.codes.transmit import transmit
from sedlink.model.spec import Spec

# Numba's cache is tied to the place of the sources and to its own version.
_INSTALLATION = f"{__file__} {CACHE_FOLDER.name} {sys.version} {numba.__version__}"
_MARKER = CACHE_FOLDER / f"ready-{hashlib.sha256(_INSTALLATION.encode()).hexdigest()[:16]}"


def is_compiled() -> bool:
    """Whether `warm_up` will only have to load the kernel."""
    return bool(numba.config.DISABLE_JIT) or _MARKER.exists()


def warm_up() -> None:
    """Compile, or load, everything that a live link calls."""
    for spec in Spec(frame_bits=2), Spec(frame_bits=None), Spec(frame_bits=6, code="exact"):
        transmit("101101", spec)
    if CACHE_FOLDER.is_dir():
        _MARKER.touch()
