"""Where machine code is kept between runs. A cache that cannot be used only costs time.

Each file is named by a key that covers the source, the tools and the processor, so there is no
index to share. It is written whole or not at all, and begins with a checksum.
"""

import fcntl
import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from secrets import token_hex

import numba

from sedlink.codes.kernel.jit.notices import say

# About eight whole kernels. Those that were used longest ago go first.
KEPT_FILES = 400
# A compiler that holds its claim for longer has been suspended.
_LONGEST_CLAIM_S = 60.0
_CHECKSUM_BYTES = 32


def _find_folder() -> Path:
    package = Path(__file__).parents[3]
    if chosen := numba.config.CACHE_DIR:
        root = Path(chosen).absolute()
    elif os.access(package, os.W_OK):
        root = package / "__pycache__"
    else:
        home = os.path.expanduser("~/.cache")  # noqa: PTH111 (Path raises if there is no home)
        root = Path(os.environ.get("XDG_CACHE_HOME") or home) / "sedlink"
    return root / "sedlink-kernel"


FOLDER = _find_folder()


def read(name: str) -> bytes | None:
    """None unless the file is there, and is exactly what was written under this name."""
    try:
        stored = (FOLDER / name).read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(FOLDER / name)
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if checksum == _checksum(name, content) else None


def write(name: str, content: bytes) -> None:
    draft = FOLDER / f"{name}.{token_hex(4)}"
    try:
        FOLDER.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(name, content) + content)
        draft.replace(FOLDER / name)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        say(
            f"cannot keep the compiled kernel in {FOLDER.parent} ({error.strerror}), so each "
            "start compiles it; set NUMBA_CACHE_DIR to a folder with room"
        )
    with suppress(OSError):
        for path in sorted(FOLDER.iterdir(), key=os.path.getmtime)[:-KEPT_FILES]:
            path.unlink()


@contextmanager
def claim(name: str, *, wait: bool) -> Iterator[bool]:
    """Keeps other processes from compiling the same. False if one does, and we are not to wait."""
    path, deadline = FOLDER / f"{name}.claim", time.monotonic() + _LONGEST_CLAIM_S
    with ExitStack() as stack:
        free = True
        with suppress(OSError):  # Without locks, work is only done twice.
            FOLDER.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(path.open("ab")).fileno()
            while not (free := _lock(file)) and wait and time.monotonic() < deadline:
                time.sleep(0.05)
            if free:
                stack.callback(_release, path, file)
        yield free or wait


def _lock(file: int) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _release(path: Path, file: int) -> None:
    with suppress(OSError):
        fcntl.flock(file, fcntl.LOCK_UN)  # Closing would not do it, if we have forked since.
        path.unlink()


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()
