"""Fills the ring of cells around a rank's rectangle from their owners. The grid wraps in both directions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cism_py.kernels import WIDTH, Integers, serial_kernel
from cism_py.parallel.communicator import Communicator
from cism_py.parallel.decomposition import Box

HALO = 2
# Index of a rank's first own cell. Rows have a whole strip of padding, so that strips can cover the halo.
FIRST_ROW, FIRST_COLUMN = HALO, WIDTH


def storage_shape(box: Box) -> tuple[int, int]:
    """Shape of a rank's arrays, with room for strips that overhang the halo and look one strip further."""
    strips = -(-(box.east - box.west + HALO) // WIDTH)
    return box.north - box.south + 2 * HALO, FIRST_COLUMN + (strips + 1) * WIDTH


class HaloExchange:
    """Lists, made once, of the cells that go to each neighbour and of where each neighbour's cells land."""

    def __init__(self, boxes: Sequence[Box], communicator: Communicator) -> None:
        self._communicator = communicator
        self._boxes = boxes
        self._period = max(box.north for box in boxes), max(box.east for box in boxes)
        own = boxes[communicator.rank]
        ring = _ring(own)
        self._receives = {
            rank: _flat_index(own, ring[:, owned])
            for rank, box in enumerate(boxes)
            if (owned := self._inside(box, ring)).any()
        }
        self._sends = {rank: self._wanted_by(boxes[rank], own) for rank in self._receives}
        nothing = np.zeros(0, dtype=np.int64)
        self._wrapped = self._sends.pop(communicator.rank, nothing), self._receives.pop(communicator.rank, nothing)
        self._plane_size = int(np.prod(storage_shape(own)))

    def __call__(self, *fields: NDArray[Any]) -> None:
        """Refresh the halos of float or boolean arrays, of any number of levels, with one message per neighbour."""
        planes = [field.reshape(-1, self._plane_size) for field in fields]
        for stack in planes:
            _copy_within(stack, *self._wrapped)
        if self._communicator.size > 1:
            self._swap(planes)

    def _swap(self, planes: list[NDArray[Any]]) -> None:
        count = sum(len(stack) for stack in planes)
        outgoing = {rank: np.empty((count, len(cells))) for rank, cells in self._sends.items()}
        incoming = {rank: np.empty((count, len(cells))) for rank, cells in self._receives.items()}
        for rank, buffer in outgoing.items():
            filled = 0
            for stack in planes:
                filled = _pack(stack, self._sends[rank], buffer, filled)
        self._communicator.swap(outgoing, incoming)
        for rank, buffer in incoming.items():
            used = 0
            for stack in planes:
                used = _unpack(stack, self._receives[rank], buffer, used)

    def _wrap(self, cells: Integers) -> Integers:
        return cells % np.array(self._period)[:, None]

    def _inside(self, box: Box, cells: Integers) -> NDArray[np.bool_]:
        rows, columns = self._wrap(cells)
        return (box.south <= rows) & (rows < box.north) & (box.west <= columns) & (columns < box.east)

    def _wanted_by(self, neighbour: Box, own: Box) -> Integers:
        ring = _ring(neighbour)
        return _flat_index(own, self._wrap(ring[:, self._inside(own, ring)]))


def _ring(box: Box) -> Integers:
    """Rows and columns of the halo cells around a box, before wrapping."""
    in_ring = np.pad(np.zeros((box.north - box.south, box.east - box.west), dtype=bool), HALO, constant_values=True)
    return np.array(np.nonzero(in_ring)) + np.array([[box.south - HALO], [box.west - HALO]])


def _flat_index(box: Box, cells: Integers) -> Integers:
    return (cells[0] - box.south + FIRST_ROW) * storage_shape(box)[1] + cells[1] - box.west + FIRST_COLUMN


@serial_kernel
def _copy_within(planes: NDArray[Any], sources: Integers, targets: Integers) -> None:
    for k in range(len(planes)):
        for n in range(len(sources)):
            planes[k, targets[n]] = planes[k, sources[n]]


@serial_kernel
def _pack(planes: NDArray[Any], cells: Integers, buffer: NDArray[Any], first: int) -> int:
    for k in range(len(planes)):
        for n in range(len(cells)):
            buffer[first + k, n] = planes[k, cells[n]]
    return first + len(planes)


@serial_kernel
def _unpack(planes: NDArray[Any], cells: Integers, buffer: NDArray[Any], first: int) -> int:
    for k in range(len(planes)):
        for n in range(len(cells)):
            planes[k, cells[n]] = buffer[first + k, n]
    return first + len(planes)
