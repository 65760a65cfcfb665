"""The methods that both clients have. Each client says how it carries a plan out."""

from collections.abc import Awaitable, Callable, Coroutine
from functools import wraps
from inspect import iscoroutinefunction
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, overload

from sedlink.link.client import calls
from sedlink.link.client.session import Plan, Session

P = ParamSpec("P")
T = TypeVar("T")


class _Awaited(Protocol):
    def aclose(self) -> Awaitable[None]: ...


class _Method(Generic[P, T]):
    def __init__(self, plan_of: Callable[Concatenate[Session, P], Plan[T]]) -> None:
        self._plan_of = plan_of

    def carried_out_by(self, carry_out: Callable[..., Any]) -> Callable[..., Any]:
        def blocking(client: Session, /, *args: P.args, **kwargs: P.kwargs) -> Any:
            return carry_out(client, self._plan_of(client, *args, **kwargs))

        async def awaited(client: Session, /, *args: P.args, **kwargs: P.kwargs) -> Any:
            return await blocking(client, *args, **kwargs)

        return wraps(self._plan_of)(awaited if iscoroutinefunction(carry_out) else blocking)

    if TYPE_CHECKING:

        @overload
        def __get__(self, client: _Awaited, _: type) -> Callable[P, Coroutine[Any, Any, T]]: ...
        @overload
        def __get__(self, client: object, _: type) -> Callable[P, T]: ...
        def __get__(self, client: object, _: type) -> Any: ...


class Methods(Session):
    def __init_subclass__(cls) -> None:
        for name, method in vars(Methods).items():
            if isinstance(method, _Method) and "_carry_out" in vars(cls):
                setattr(cls, name, method.carried_out_by(vars(cls)["_carry_out"]))

    create_link = _Method(calls.create_link)
    links = _Method(calls.links)
    decoder_links = _Method(calls.decoder_links)
    status = _Method(calls.status)
    delete_link = _Method(calls.delete_link)
    resume = _Method(calls.resume)
    set_clock = _Method(calls.set_clock)
    step = _Method(calls.step)
    send_bits = _Method(calls.send_bits)
    send_bytes = _Method(calls.send_bytes)
    wait_delivered = _Method(calls.wait_delivered)
    wrong_frames = _Method(calls.wrong_frames)
    delays = _Method(calls.delays)
    trace = _Method(calls.trace)
    channel = _Method(calls.channel)
    set_channel = _Method(calls.set_channel)
    set_feedback_channel = _Method(calls.set_feedback_channel)
    set_round_trip = _Method(calls.set_round_trip)
    read_bits = _Method(calls.read_bits)
    read_bytes = _Method(calls.read_bytes)
    guess = _Method(calls.guess)
    frames = _Method(calls.frames)
