"""Records: NumPy's structured values, declared as classes so that mypy knows their fields.

    class Link(Record):
        station: UInt32
        gain: Float32

    LINK = dtype_of(Link)
    links = zero_records((n_users, n_links), LINK)  # a Records2D[Link]

Compiled code reads one field as `links[u, k].gain`, and Python reads a whole column as
`links["gain"]`. The classes only describe: at run time there are plain NumPy arrays.

A field starts at 0, or at a default that it declares, as in `gain: Float32 = 1.0`. So does a field
that an old pickle lacks.

To mypy, an entry of an array of numbers has no type, and nor has a record that it indexes. There,
name the type: `user: User = users[moved[i]]`.
"""

from abc import ABC
from collections.abc import Iterator
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np
from numpy.typing import NDArray

from smallcell_env.core.compiled import IS_UNCOMPILED, allocating

# A field of `float` or `int` has 64 bits. These are the other widths.
Float32: TypeAlias = Annotated[float, np.float32]
Int16: TypeAlias = Annotated[int, np.int16]
Int32: TypeAlias = Annotated[int, np.int32]
UInt16: TypeAlias = Annotated[int, np.uint16]
UInt32: TypeAlias = Annotated[int, np.uint32]

_DEFAULTS: dict[np.dtype[Any], tuple[tuple[str, Any], ...]] = {}

_Index: TypeAlias = int | np.integer[Any]
_Selection: TypeAlias = slice | NDArray[Any] | list[int]


class Record:
    """The base of a class whose annotations declare the fields of a record, such as a station."""

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...


Kind = TypeVar("Kind", bound=Record)
Element = TypeVar("Element")

if TYPE_CHECKING:
    _Dtype = np.dtype[np.void]
else:
    _Dtype = ABC  # a stand-in, as NumPy allows no subclass


class RecordType(_Dtype, Generic[Kind]):  # type: ignore[misc]
    """In an annotation: the NumPy type that `dtype_of` gives for a kind of record."""


class Several(np.ndarray[Any, np.dtype[Any]], Generic[Element]):
    """A field of several numbers, with their count or shape: `Annotated[Several[float], 2]`."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, key: _Index | tuple[int, int]) -> Element: ...
        @overload
        def __getitem__(self, key: slice) -> NDArray[Any]: ...
        def __getitem__(self, key: Any) -> Any: ...
        def __iter__(self) -> Iterator[Element]: ...  # type: ignore[override]


class Records(np.ndarray[tuple[int], np.dtype[np.void]], Generic[Kind]):
    """An array of records with one axis. An integer index gives a record, and a name a column."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, key: _Index) -> Kind: ...
        @overload
        def __getitem__(self, key: _Selection) -> "Records[Kind]": ...
        @overload
        def __getitem__(self, key: str | list[str] | tuple[Any, ...] | None) -> NDArray[Any]: ...
        def __getitem__(self, key: Any) -> Any: ...
        def __iter__(self) -> Iterator[Kind]: ...  # type: ignore[override]


class Records2D(np.ndarray[tuple[int, int], np.dtype[np.void]], Generic[Kind]):
    """An array of records with two axes, such as networks and their stations."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, key: tuple[_Index, _Index]) -> Kind: ...
        @overload
        def __getitem__(
            self, key: _Index | tuple[_Index, _Selection] | tuple[slice, _Index]
        ) -> Records[Kind]: ...
        @overload
        def __getitem__(self, key: slice | tuple[slice, slice]) -> "Records2D[Kind]": ...
        @overload
        def __getitem__(self, key: str | NDArray[Any]) -> NDArray[Any]: ...
        def __getitem__(self, key: Any) -> Any: ...


class Records3D(np.ndarray[tuple[int, int, int], np.dtype[np.void]], Generic[Kind]):
    """An array of records with three axes, such as networks, their users and each user's links."""

    if TYPE_CHECKING:

        @overload  # type: ignore[override]
        def __getitem__(self, key: tuple[_Index, _Index, _Index]) -> Kind: ...
        @overload
        def __getitem__(self, key: _Index) -> Records2D[Kind]: ...
        @overload
        def __getitem__(self, key: str) -> NDArray[Any]: ...
        def __getitem__(self, key: Any) -> Any: ...


def record_type(**fields: Any) -> np.dtype[Any]:
    """A NumPy record type with these fields, such as `record_type(load=float, xy_m=(float, 2))`.

    Compiled code reads a field of one record as `station.load`. Python reads the whole column of an
    array as `stations["load"]`.
    """
    plain = np.dtype(list(fields.items()), align=True)
    # Uncompiled, only NumPy's slower `record` has its fields as attributes.
    return np.dtype((np.record, plain)) if IS_UNCOMPILED else plain


def dtype_of(kind: type[Kind]) -> RecordType[Kind]:
    """The NumPy type of the records that a subclass of `Record` declares, field by field."""
    hints = get_type_hints(kind, include_extras=True)
    fields = {name: _stored_as(hint) for name, hint in hints.items()}
    dtype = record_type(**fields)
    _DEFAULTS[dtype] = tuple((name, getattr(kind, name)) for name in fields if hasattr(kind, name))
    return cast(RecordType[Kind], dtype)


def _stored_as(hint: Any) -> Any:
    if get_origin(hint) is not Annotated:
        return hint
    seen_as, detail = get_args(hint)
    return (_stored_as(*get_args(seen_as)), detail) if get_origin(seen_as) is Several else detail


def field_names(kind: type[Record]) -> tuple[str, ...]:
    """The names of a record's fields, in their order in memory."""
    return tuple(get_type_hints(kind))


@overload
def zero_records(shape: int, dtype: RecordType[Kind]) -> Records[Kind]: ...
@overload
def zero_records(shape: tuple[int, int], dtype: RecordType[Kind]) -> Records2D[Kind]: ...
@overload
def zero_records(shape: tuple[int, int, int], dtype: RecordType[Kind]) -> Records3D[Kind]: ...
def zero_records(shape: Any, dtype: Any) -> Any:
    """New records of a type from `dtype_of`. A field is 0, unless it declares another default."""
    records = np.zeros(shape, dtype)
    for name, value in _DEFAULTS.get(records.dtype, ()):
        records[name] = value
    return records


def carry_records(old: NDArray[Any], dtype: np.dtype[Any], blank: Any = None) -> Any:
    """A copy in today's `dtype` of records that were saved with other fields, made by field name.

    blank: records that give the fields which `old` lacks. Without it, those take their defaults
    """
    new: Any = zero_records(old.shape, cast(Any, dtype))
    if blank is not None:
        new[...] = blank
    for name in set(old.dtype.names or ()) & set(dtype.names or ()):
        new[name] = old[name]
    return new


if TYPE_CHECKING:
    empty_records = zero_records
else:
    empty_records = np.empty  # itself, as Numba knows it already


@allocating
def as_records(numbers: NDArray[Any], dtype: RecordType[Kind]) -> Records[Kind]:
    """A flat view of the same memory, through which the numbers have names."""
    return numbers.reshape(-1).view(dtype)  # type: ignore[return-value]


def as_bytes(array: NDArray[Any]) -> NDArray[np.uint8]:
    """A flat view to copy through, because NumPy copies records field by field."""
    return array.reshape(-1).view(np.uint8)
