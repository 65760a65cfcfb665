"""Speed and memory, as ratios measured side by side. docs/benchmarks.md has the figures."""

import os

# Plain Python must not be timed in place of machine code that is still being compiled.
os.environ.setdefault("SEDLINK_COMPILE", "first")
