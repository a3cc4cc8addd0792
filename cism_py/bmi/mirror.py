"""BMI wants flat arrays that stay in place. The model's have halos, so each variable gets a copy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cism_py.bmi.component import Item
from forcing.errors import InputError


class Mirror:
    """The flat copy of one item."""

    def __init__(self, item: Item, shape: tuple[int, ...]) -> None:
        self.item, self.shape = item, shape
        self._values = np.zeros(shape, item.dtype).ravel()
        self._pointer: NDArray[Any] | None = None
        self._as_read: NDArray[Any] | None = None
        self._is_stale = True

    @property
    def values(self) -> NDArray[Any]:
        if self._is_stale:
            self._read()
        return self._values

    @property
    def pointer(self) -> NDArray[Any]:
        """Always the same array. That of an output is read-only, because writing to it would do nothing."""
        if self._pointer is None:
            self._pointer = self.values.view()
            self._pointer.flags.writeable = self.item.write is not None
            self._as_read = self._values.copy() if self.item.write else None
        return self._pointer

    @property
    def is_edited(self) -> bool:
        """The host has written through the pointer, and the model does not know yet."""
        return self._as_read is not None and not np.array_equal(self._values, self._as_read, equal_nan=True)

    def forget_edits(self) -> None:
        if self._as_read is not None:
            self._as_read[:] = self._values

    def refresh(self) -> None:
        """Follow a change in the model."""
        if self.item.is_local and self._pointer is None:
            self._is_stale = True
        elif not self.is_edited:
            self._read()

    def _read(self) -> None:
        self._values.reshape(self.shape)[...] = self.item.read()
        self._is_stale = False
        self.forget_edits()

    def indices(self, given: ArrayLike) -> NDArray[np.intp]:
        indices, size = np.ravel(given), self._values.size
        if indices.size and not (indices.dtype.kind in "iu" and indices.min() >= 0 and indices.max() < size):
            problem = f"the indices are not all integers from 0 to {size - 1}"
            raise InputError(self.item.name, problem, "Count this rank's nodes from 0, with x fastest")
        return indices.astype(np.intp)

    def checked(self, given: ArrayLike, indices: ArrayLike | None = None) -> NDArray[Any]:
        """The whole variable as it would be with these values, in the grid's shape."""
        item = self.item
        try:
            numbers = np.ma.filled(np.ma.asarray(given).astype(float, casting="same_kind"), np.nan)
        except (TypeError, ValueError):
            raise InputError(item.name, "the values are not real numbers", "Pass an array of numbers") from None
        if indices is None:
            self.require_fit(numbers, self.shape)
            whole = numbers.ravel()
        else:
            chosen = self.indices(indices)
            self.require_fit(numbers.ravel(), chosen.shape)
            whole = self.values.astype(float)
            whole[chosen] = numbers.ravel()
        low, high = item.limits
        for index in np.flatnonzero(~(np.isfinite(whole) & (low <= whole) & (whole <= high)))[:1]:
            remedy = f"Give finite values from {low:g} to {high:g}, in {item.units}"
            raise InputError(item.name, f"the value at index {index} is {whole[index]:g}", remedy)
        return whole.reshape(self.shape)

    def require_fit(self, array: NDArray[Any], shape: tuple[int, ...]) -> None:
        """A host's array is flat, or has the right shape: a transposed one would be scrambled."""
        size = int(np.prod(shape))
        if array.shape not in (shape, (size,)) and not array.size == size == 1:
            remedy = f"Pass a flat array of {size} values, with x fastest"
            raise InputError(self.item.name, f"the array has the shape {array.shape}", remedy)
