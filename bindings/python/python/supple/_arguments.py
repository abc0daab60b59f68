"""Checks what the user passes, and turns it into what the native half takes."""

import difflib
import operator
import os
from collections.abc import Iterable, Sequence
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.uintp]
Path = str | os.PathLike[str]
# Some instances, vertices or cells: an index, several, a slice, or a mask. None is all of them.
Choice = int | np.integer[Any] | Sequence[int] | NDArray[np.integer[Any] | np.bool_] | slice | None

# Counts beyond this are mistakes, and would not fit the native half's integers.
_MOST_COUNT = 2**31 - 1


def check_type(name: str, value: object, kind: type, words: str) -> None:
    """Fails unless the argument `name` is of a `kind`, which `words` describe."""
    if not isinstance(value, kind):
        raise TypeError(f"`{name}` must be {words}, not {type(value).__name__}")


def text(name: str, value: str) -> str:
    """A string."""
    check_type(name, value, str, "a string")
    return value


def path_of(name: str, value: Path) -> str:
    """The name of a file or a folder."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"`{name}` must be a path, not {type(value).__name__}")
    return os.fsdecode(value)


def paths_of(name: str, value: Path | Iterable[Path]) -> list[str]:
    """One path or several."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [path_of(name, path) for path in value]
    return [path_of(name, value)]


def count_of(name: str, value: SupportsIndex, least: int = 0) -> int:
    """A whole number from `least` up."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` must be a whole number, not {type(value).__name__}") from None
    if not least <= count <= _MOST_COUNT:
        raise InputError(f"`{name}` must be from {least} to {_MOST_COUNT}, not {count}")
    return count


def unknown_name(kind: str, name: str, known: Sequence[str]) -> InputError:
    """The error for a `name` that is not among the `known` ones."""
    nearest = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean `{nearest[0]}`?" if nearest else f"the known ones are {', '.join(known)}"
    return InputError(f"unknown {kind} `{name}`; {hint}")


def body_index(name: str | None, known: Sequence[str]) -> int:
    """That of the body with this `name`, which may be left out if there is only one."""
    if name is None:
        if len(known) != 1:
            raise InputError(f"the scene has {len(known)} bodies, so give `body`: one of {', '.join(known)}")
        return 0
    if text("body", name) not in known:
        raise unknown_name("body", name, known)
    return known.index(name)


def array_of(name: str, value: ArrayLike, kinds: str, words: str) -> NDArray[Any]:
    """An array whose type is of one of NumPy's `kinds`, which `words` describe."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"`{name}` must have rows of one length") from None
    if array.dtype.kind not in kinds and array.size > 0:
        found = type(value).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
        raise TypeError(f"`{name}` must be {words}, not {found}")
    return array


def floats_of(name: str, value: ArrayLike) -> Floats:
    """An array of finite numbers."""
    array = array_of(name, value, "fiu", "real numbers").astype(np.float64, order="C")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"`{name}` must be finite, and has {array[tuple(place)]}{f' at {place}' if place else ''}")
    return array


def indices_of(name: str, choice: Choice, count: int) -> Indices | None:
    """Those that a `choice` picks among so many. Negative ones count from the end."""
    if choice is None:
        return None
    if isinstance(choice, slice):
        return np.arange(count, dtype=np.uintp)[choice]

    array = array_of(name, choice, "iub", "whole numbers, a mask or a slice")
    if array.dtype == np.bool_:
        if array.shape != (count,):
            raise InputError(f"a mask in `{name}` must have the shape ({count},), not {array.shape}")
        return np.flatnonzero(array).astype(np.uintp)
    if array.ndim > 1:
        raise InputError(f"`{name}` must be one index or a list of them, and has the shape {array.shape}")
    outside = array[(array < -count) | (array >= count)]
    if outside.size:
        raise InputError(f"`{name}` must be from 0 to {count - 1}, and has {outside[0]}")
    return (array.astype(np.int64).reshape(-1) % count).astype(np.uintp)


class Rows:
    """Takes values that are one for all of so many instances, or a row for each."""

    def __init__(self, count: int, dimension: int) -> None:
        self._count = count
        self._dimension = dimension

    def numbers(self, name: str, value: ArrayLike) -> Floats:
        """As one column."""
        array = floats_of(name, value)
        if array.shape not in ((), (1,), (self._count,), (self._count, 1)):
            raise InputError(
                f"`{name}` must be a number, or have the shape ({self._count},) with one for each instance; "
                f"it has the shape {array.shape}"
            )
        return array.reshape(-1, 1)

    def vectors(self, name: str, value: ArrayLike) -> Floats:
        """With a column for each axis."""
        return self._of_width(name, value, self._dimension)

    def angular(self, name: str, value: ArrayLike) -> Floats:
        """Angular velocities or accelerations: vectors, or in 2D numbers."""
        return self.vectors(name, value) if self._dimension == 3 else self.numbers(name, value) * [0.0, 0.0, 1.0]

    def rotations(self, name: str, value: ArrayLike) -> Floats:
        """As quaternions, which in 2D are given as angles."""
        if self._dimension == 2:
            halves = self.numbers(name, value) / 2
            return np.hstack([np.zeros((len(halves), 2)), np.sin(halves), np.cos(halves)])
        quaternions = self._of_width(name, value, 4)
        if not quaternions.any(axis=1).all():
            raise InputError(f"`{name}` must be quaternions (x, y, z, w), and one is all zeros")
        return quaternions

    def _of_width(self, name: str, value: ArrayLike, width: int) -> Floats:
        array = floats_of(name, value)
        if array.shape not in ((width,), (1, width), (self._count, width)):
            raise InputError(
                f"`{name}` must have the shape ({width},), or ({self._count}, {width}) with a row for each instance; "
                f"it has the shape {array.shape}"
            )
        return array.reshape(-1, width)
