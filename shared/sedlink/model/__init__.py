"""What both ends of a link agree on. Nothing here sends a bit.

A `Spec` (`spec`) names a `channel`, a law of `arrivals`, the `feedback`, and a code from the
`catalogue`, where a user's may be `installed`. `limits/` says which of them go together. `way_back`
has the numbers of a noisy way back, and `true_arrivals` a source that the spec does not state.
Each part passes through three stages:

1. What people give: a name in any spelling, lists, arrays, JSON text, or a file (`matrix_file`,
   `files/`). `notation`, `bits` and `text` read the pieces, and refuse bad ones with their cause.
2. Its normal form: hashable, and unchanged by JSON. Specs hold it, and services store and send it.
3. Its numbers, in read-only arrays for the codes: a `Channel`, or an `ArrivalLaw` (`markov_law`).
   A law that depends on the bits stays a function, in a `BitLaw` (`bit_law`).

This file imports nothing, so that `--help` can read the catalogue without loading NumPy.
"""
