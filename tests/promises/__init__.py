"""The two promises, held against what each release really did.

Programs written for a release keep working, and what users stored with it opens whole.
`record.py` runs under a release and fills the folder of that version. The tests put the same
questions to today's code, whose answers may say more than the release's but nothing different.
A later release records the seeded runs that it adds, and links of the kinds that it adds.

    seeded.py    seeded runs of `transmit`, `simulate`, `Probe`, `Encoder` and `Decoder`
    surface.py   names, signatures, commands, flags, settings, routes and metrics
    links.py     the three databases and the traces
    values.py    pickles and a sweep's file
    answers.py   how answers are stored and compared

These modules run under the release too, so they use its public names alone. A recording is never
made again to pass a test. Where a release was wrong, `corrected` in the test says how.
"""
