"""A regridder: a sparse matrix from source cells to destination cells."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from forcing.errors import InputError


class Regridder:
    """y_j = Σ S_ji·x_i, with cells numbered as their fields are stored, last axis fastest.

    The matrix is given as entries (row j, column i, weight), counted from 0. Each row is summed in the order of its
    entries, so its bits do not depend on the other rows. A destination cell is NaN if it has no entry, or if a source
    value that it needs is NaN.
    """

    def __init__(
        self,
        rows: ArrayLike,
        columns: ArrayLike,
        weights: ArrayLike,
        source_shape: tuple[int, ...],
        destination_shape: tuple[int, ...],
    ) -> None:
        self.source_shape, self.destination_shape = source_shape, destination_shape
        height, width = math.prod(destination_shape), math.prod(source_shape)
        j, i, S = np.asarray(rows, np.int64), np.asarray(columns, np.int64), np.asarray(weights, np.float64)
        if not (j.shape == i.shape == S.shape == (S.size,)):
            raise ValueError("rows, columns and weights must be lists of the same length")
        if not np.all((j >= 0) & (j < height) & (i >= 0) & (i < width) & np.isfinite(S)):
            raise ValueError("an entry lies outside the grids or is not finite")
        # A weight of zero would let a NaN through.
        order = np.flatnonzero(S)
        order = order[np.argsort(j[order], kind="stable")]
        counts = np.bincount(j[order], minlength=height)
        # Built in compressed form and kept private, since SciPy's other operations may reorder a row.
        self._matrix = csr_array((S[order], i[order], np.append(0, np.cumsum(counts))), shape=(height, width))
        #: Which destination cells have any entry.
        self.covered: NDArray[np.bool_] = (counts > 0).reshape(destination_shape)

    def __call__(self, field: ArrayLike) -> NDArray[np.float64]:
        """Regrid a field whose last axes are `source_shape`. Axes before those are kept."""
        values = np.ma.filled(np.ma.asarray(field, dtype=np.float64), np.nan)
        leading = values.shape[: values.ndim - len(self.source_shape)]
        if values.shape != leading + self.source_shape:
            problem = f"the field has the shape {values.shape}"
            raise InputError("Regridder", problem, f"Give one on the source grid, of shape {self.source_shape}")
        layers = [self._matrix @ layer for layer in values.reshape(-1, self._matrix.shape[1])]
        return np.where(self.covered, np.reshape(layers, leading + self.destination_shape), np.nan)

    def subset(self, cells: ArrayLike) -> Self:
        """The regridder to these destination cell numbers alone, whose results take the shape of `cells`."""
        wanted = np.asarray(cells, dtype=np.int64)
        starts = self._matrix.indptr[:-1][wanted.ravel()]
        counts = self._matrix.indptr[1:][wanted.ravel()] - starts
        rows = np.repeat(np.arange(wanted.size), counts)
        entries = np.arange(rows.size) + (starts - (np.cumsum(counts) - counts))[rows]
        columns, weights = self._matrix.indices[entries], self._matrix.data[entries]
        return type(self)(rows, columns, weights, self.source_shape, wanted.shape)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """One-dimensional arrays from which `from_arrays` rebuilds the regridder exactly."""
        return {
            "rows": np.repeat(np.arange(self.covered.size, dtype=np.int64), np.diff(self._matrix.indptr)),
            "columns": self._matrix.indices.astype(np.int64),
            "weights": self._matrix.data.copy(),
            "source_shape": np.array(self.source_shape, dtype=np.int64),
            "destination_shape": np.array(self.destination_shape, dtype=np.int64),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], source: str = "Regridder.from_arrays") -> Self:
        try:
            shapes = (tuple(int(size) for size in arrays[name]) for name in ("source_shape", "destination_shape"))
            return cls(arrays["rows"], arrays["columns"], arrays["weights"], *shapes)
        except (KeyError, TypeError, ValueError) as error:
            problem = f"the stored regridding weights are incomplete or damaged ({error})"
            raise InputError(source, problem, "Use an intact copy of the file") from None
