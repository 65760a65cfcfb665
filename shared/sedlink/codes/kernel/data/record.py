"""Records: one class gives NumPy its dtype, plain Python its attributes, and mypy its fields."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, TypeVar, get_args, overload

import numpy as np
from numpy.typing import NDArray

Int32 = Annotated[int, np.int32]

_STORED = {int: np.int64, float: np.float64, bool: np.bool_}


if TYPE_CHECKING:

    class _Void:
        """NumPy's stubs forbid a subclass of `void`, which NumPy itself has in `record`."""

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...

else:
    _Void = np.void


class Record(_Void):
    """One element of an array whose dtype is its class's `DTYPE`. Pickles name these classes."""

    DTYPE: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        kinds = cls.__annotations__
        fields = [(name, _STORED.get(kind) or get_args(kind)[1]) for name, kind in kinds.items()]
        cls.DTYPE = np.dtype((cls, np.dtype(fields, align=True)))
        for name in kinds:
            setattr(cls, name, property(itemgetter(name), _setter(name)))


def _setter(name: str) -> Callable[[Any, Any], None]:
    return lambda record, value: record.__setitem__(name, value)


Kind = TypeVar("Kind", bound=Record, covariant=True)


class Records(Protocol[Kind]):
    """An array of records, as the kernel may use it."""

    @overload
    def __getitem__(self, place: int, /) -> Kind: ...
    @overload
    def __getitem__(self, places: slice, /) -> "Records[Kind]": ...
    @overload
    def __getitem__(self, field: str, /) -> NDArray[Any]: ...
    def __iter__(self) -> Iterator[Kind]: ...
    def __len__(self) -> int: ...


class RecordRows(Protocol[Kind]):
    """The same with two indices."""

    @overload
    def __getitem__(self, place: tuple[int, int], /) -> Kind: ...
    @overload
    def __getitem__(self, row: int | tuple[int, slice], /) -> Records[Kind]: ...
    def __setitem__(self, places: Any, records: Any, /) -> None: ...
    def __len__(self) -> int: ...
