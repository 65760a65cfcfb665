"""What is compiled in one piece: a function, for one tuple of argument types."""

from types import FunctionType

from sedlink.codes.kernel.jit import cache, compiler
from sedlink.codes.kernel.jit.compiler import Compiled, Kinds, Style

# About what a large one takes to compile. Runs may each end too soon for the workers to finish.
WORTH_A_WAIT_S = 5.0


class Unit:
    def __init__(self, function: FunctionType, kinds: Kinds, style: Style) -> None:
        self.function, self.kinds, self.style = function, kinds, style
        self.name = f"{function.__name__}-{compiler.key_of(function, kinds, style)}"
        self.compiled: Compiled = None
        self.dumped = cache.read(self.name)
        """Machine code that has yet to be loaded."""
        self.plain_s = float((self.missing and cache.read(f"{self.name}.plain")) or 0)
        """How long plain Python has run for want of it, in earlier processes too."""
        self.urgent = self.plain_s > WORTH_A_WAIT_S
        """The next call is to wait for it."""

    @property
    def missing(self) -> bool:
        return self.compiled is None and self.dumped is None

    def keep_plain_s(self) -> None:
        cache.write(f"{self.name}.plain", str(self.plain_s).encode())

    def load(self) -> bool:
        """Whether it can run now."""
        if self.compiled is None and (dumped := self.dumped) is not None:
            try:
                self.compiled = self.compiled or compiler.load(dumped)
            except Exception:  # It may name a class that has since moved.
                self.urgent = True
            self.dumped = None
        return self.compiled is not None

    def build(self, *, wait: bool = True) -> bool:
        """Compile it here, unless another has. False if another is at it, and we do not wait."""
        with cache.claim(self.name, wait=wait) as ours:
            if ours and self.missing:
                self.dumped = cache.read(self.name)
            if ours and not self.load():
                self.compiled = compiler.build(self.function, self.kinds, self.style)
                if dumped := compiler.dump(self.compiled):
                    cache.write(self.name, dumped)
        return ours
