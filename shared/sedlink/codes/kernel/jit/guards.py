"""Checks compiled into a user's rule, so that a mistake is an error with a line number."""

from typing import Any

from numba.core import analysis, callconv, cgutils, ir, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

from sedlink.errors import RuleError

# In one call of a function. Machine code does not hear Ctrl-C.
MOST_WHILE_TURNS = 10_000_000


def added_to(pipelines: list[Any]) -> list[Any]:
    for pipeline in pipelines:
        pipeline.passes = [
            (_GuardedLowering if kind is typed_passes.NativeLowering else kind, text)
            for kind, text in pipeline.passes
        ]
        pipeline.finalize()
    return pipelines


class _Lower(lowering.Lower):  # type: ignore[misc]
    def pre_lower(self) -> None:
        super().pre_lower()
        kind = type(self.context)  # The context is this function's own, but has no setter.
        self.context.__class__ = type(kind.__name__, (kind,), {"call_conv": _Convention(self)})
        loops = analysis.compute_cfg_from_blocks(self.blocks).loops()
        headers = (self.blocks[label] for label in loops)
        self._while_loops = [each for each in headers if not any(each.find_exprs("iternext"))]
        self._turns = None

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.Terminator) and any(
            statement is header.terminator for header in self._while_loops
        ):
            builder, whole = self.builder, cgutils.intp_t
            self._turns = self._turns or cgutils.alloca_once(builder, whole)
            turns = builder.add(builder.load(self._turns), whole(1))
            builder.store(turns, self._turns)
            with builder.if_then(builder.icmp_signed(">", turns, whole(MOST_WHILE_TURNS)), False):
                self.refuse(builder, f"a loop does not end in {MOST_WHILE_TURNS:,} turns")
        super().lower_inst(statement)

    def refuse(self, builder: Any, fault: str) -> None:
        place = f"{self.func_ir.func_id.func_name}(), {self.loc.filename} line {self.loc.line}"
        message = f"the rule has a mistake: {fault}, in {place}"
        self.context.call_conv.return_user_exc(builder, RuleError, (message,))


class _Convention(callconv.CPUCallConv):  # type: ignore[misc]
    def __init__(self, lower: _Lower) -> None:
        super().__init__(lower.context)
        self._lower = lower

    def return_user_exc(self, builder: Any, kind: Any, *rest: Any, **named: Any) -> None:
        if kind is IndexError:
            self._lower.refuse(builder, "an index is out of range")
        else:
            super().return_user_exc(builder, kind, *rest, **named)


@register_pass(mutates_CFG=True, analysis_only=False)
class _GuardedLowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "guarded_lowering"
    lowering_class = _Lower
