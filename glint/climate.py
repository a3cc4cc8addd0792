"""The climate of a year or a day, gathered on the climate's own grids."""

from collections.abc import Mapping

import numpy as np

from cism_py.kernels import Floats
from forcing.errors import InputError

Fields = Mapping[str, Floats]


class ClimateSums:
    """Time integrals of some fields, the range of one, and the latest value of others.

    Cells that the ice does not need may hold anything, so numpy's warnings are off.
    """

    def __init__(
        self, label: str, shapes: Mapping[str, tuple[int, ...]], *, latest: tuple[str, ...], ranged: str | None = None
    ) -> None:
        self._label, self._ranged = label, ranged
        self._latest = {name: np.zeros(shapes[name]) for name in latest}
        self.sums = {name: np.zeros(shape) for name, shape in shapes.items() if name not in latest}
        self._least, self._most = np.empty((2, *(shapes[ranged] if ranged else (1,))))
        self._clear()

    def latest(self, name: str) -> Floats:
        return self._latest[name]

    def save(self) -> dict[str, Floats]:
        arrays = {**self.sums, **self._latest, "least": self._least, "most": self._most}
        return {f"glint/{self._label}/{name}": array for name, array in arrays.items()}

    def restore(self, saved: Fields, source: str) -> None:
        for key, array in self.save().items():
            if key not in saved or saved[key].shape != array.shape:
                problem = "acab_mode, precip_mode or elevation_classes has changed since this restart"
                raise InputError(
                    source, problem, "Keep them as they were, or start afresh with this file as [CF input]"
                )
            array[...] = saved[key]

    def add(self, fields: Fields, seconds: int) -> None:
        with np.errstate(all="ignore"):
            for name, total in self.sums.items():
                total += seconds * fields[name]
        for name, latest in self._latest.items():
            latest[...] = fields[name]
        if self._ranged:
            np.minimum(self._least, fields[self._ranged], out=self._least)
            np.maximum(self._most, fields[self._ranged], out=self._most)

    def close(self, seconds: int) -> dict[str, Floats]:
        """The means, the latest values and `half_range`, which is (max − min)/2 of the samples. The sums begin anew."""
        with np.errstate(all="ignore"):
            means = {name: total / seconds for name, total in self.sums.items()}
            means["half_range"] = (self._most - self._least) / 2
        self._clear()
        return means | self._latest

    def _clear(self) -> None:
        for total in self.sums.values():
            total[...] = 0.0
        self._least[...], self._most[...] = np.inf, -np.inf
