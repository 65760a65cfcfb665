"""Ways to be stopped, and output that survives a narrow encoding, a closed pipe or others' text."""

import codecs
import io
import os
import signal
import sys
import threading
import unicodedata
from contextlib import suppress

# One character for one, so that columns stay aligned.
_LOOK_ALIKES = dict(zip("▼▽△▲▁▂▃▄▅▆▇█━─·✓✗…×−–—’“”", 'Vv^A_.,-=+*#=-.+X~x---\'""', strict=True))
_SPELLINGS = {"ε": "eps", "±": "+-", "≤": "<=", "≥": ">=", "≈": "~", "→": "->", "½": "1/2"}


def end_on_signals() -> None:
    """Makes every polite request to end look like Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        return  # Signals belong to the program that runs the command on this thread.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A shell script starts its background jobs with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Under nohup, a hang-up is meant to be ignored.
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)


def respell_what_cannot_be_encoded() -> None:
    codecs.register_error("respell", _respell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="respell")


def one_line(message: str) -> str:
    """With nothing left in it that could steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(message.split()))


def tell(message: str) -> None:
    """A line on standard error. If nobody reads that, the work goes on."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(one_line(message), file=sys.stderr, flush=True)


def drop_unwritable_output() -> None:
    """Or Python would try again as it exits, and report the failure in its own words."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _respell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    fallback = name.split()[-1].lower() if name.startswith("GREEK") else ascii(character)[1:-1]
    return (_LOOK_ALIKES | _SPELLINGS).get(character, fallback), error.start + 1
