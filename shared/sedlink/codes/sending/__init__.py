"""The sending end, with no I/O. A bit's way leads straight down:

    Sender.push → BitQueue → Framer → Sources → the kernel

The `framer` cuts the `queue` into frames, and asks a frame's `timetable` on which tick each bit
enters, or its `gate` if the caller sets the timing. `sources` holds the bits where the kernel
reads them. The `sender` makes rounds of the open frames, and keeps those that are in flight.
`stepped` is the sender of an `Encoder`.
"""
