"""The codes, with no I/O. The library, the lab and the services all run these.

Both ends hold the same belief over what the source may have made so far. On each tick a rule
splits it into groups, the encoder sends its string's group, and both update by the output.

| to | go to | which runs on |
|---|---|---|
| send and receive tick by tick | `encoder`, `decoder` | `sending`, `receiving`: frames, lanes |
| cross a simulated channel | `transmit` | the same two, with `noise` between them |
| measure | `simulate` | `trials`, which picks an engine, and `measuring` |
| look inside | `probe`, `view`, `replay` | |

`sending` and `receiving` keep their beliefs in `belief`, whose arithmetic is the compiled `kernel`.
They report what happens as `events`. `end` is what `encoder` and `decoder` share, `symbols` what
users pass to them, and `pickling` opens their pickles. `duplex` has the two ends for a noisy way
back, and `warmup` compiles the kernel ahead of its use.
"""
