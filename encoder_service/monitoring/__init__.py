"""What the encoder measures of a link, for its status and its metrics.

`deliveries` counts what the decoder confirms, in the link's `account`. `watch` follows the wire,
which `mismatch` tests (on awgn, by its `residuals`) and `round_trip` times.
"""
