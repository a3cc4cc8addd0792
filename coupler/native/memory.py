"""The host's strings and arrays, seen from Python."""

import os
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from forcing.errors import CismError

Pointer = Any
C_TYPES = {"float64": "double", "int32": "int", "int64": "int64_t"}


class ArgumentError(CismError):
    """The host passed something that no Python caller could."""


class Memory:
    def __init__(self, ffi: Any) -> None:
        self._ffi = ffi

    def address(self, pointer: Pointer) -> int:
        return int(self._ffi.cast("uintptr_t", pointer))

    def pointer(self, address: int) -> Pointer:
        return self._ffi.cast("void *", address)

    def value(self, argument: Any) -> Any:
        """A number as it is, and a C string as text."""
        if isinstance(argument, self._ffi.CData):
            return os.fsdecode(self._ffi.string(_required(argument)))
        return argument

    def array(self, pointer: Pointer, dtype: DTypeLike, count: int) -> NDArray[Any]:
        """A view, not a copy."""
        if count < 0:
            raise ArgumentError(f"the count is {count}. Pass 0 or more.")
        if count == 0:
            return np.empty(0, dtype)
        return np.frombuffer(self._ffi.buffer(_required(pointer), count * np.dtype(dtype).itemsize), dtype)

    def store(self, pointer: Pointer, value: Any) -> None:
        _required(pointer)[0] = value

    def store_text(self, buffer: Pointer, size: int, text: str) -> None:
        data = text.encode() + b"\0"
        if len(data) > size:
            raise ArgumentError(f"{text!r} does not fit in {size} bytes. Pass a buffer of {len(data)} or more.")
        self._ffi.memmove(_required(buffer), data, len(data))

    def store_texts(self, buffers: Pointer, size: int, texts: tuple[str, ...]) -> None:
        for index, text in enumerate(texts):
            self.store_text(_required(buffers)[index], size, text)


def _required(pointer: Pointer) -> Pointer:
    if not pointer:
        raise ArgumentError("an argument is NULL. Pass the address of a string, a number or an array.")
    return pointer
