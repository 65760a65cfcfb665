"""Makes every polite request to end look like Ctrl-C."""

import signal


def end_on_signals() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A shell script starts its background jobs with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Under nohup, a hang-up is meant to be ignored.
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
