"""The compiled type-set kernel. Start reading at `tick.py`.

Both ends must hold bit-identical beliefs on any CPU, so nothing here uses more than + − × ÷ and
comparisons, in a fixed order.
"""
