"""A link over two noisy wires, with nothing else between its ends. docs/duplex.md explains it.

The decoder is always right about the outputs, and never goes back. The encoder may mishear them.
It then looks like static to the decoder, until it has found its way back.

| module | holds |
|---|---|
| `track` | all that follows from a history of outputs: the key, the open frame and its belief |
| `receiver` | the decoder: a track, its replies, and when to start a frame again |
| `search` | the likeliest histories, given the replies |
| `follower` | a track that follows the likeliest one, and goes back when that changes |
| `intake` | the bits that wait, and how they enter a frame |
| `ledger` | what the decoder is known to have |
| `sender` | the encoder: the last four |
| `wires` | the noise of both ways, and the two ends joined by it |
| `trials` | those two ends, run for `simulate` |
"""
