"""From what a host passes to fields that a scheme can use."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from cism_py.config import Settings
from cism_py.kernels import Floats
from forcing.anomalies import corrected_precipitation, corrected_temperature, read_climatology
from forcing.calendars import Calendar
from forcing.errors import InputError
from forcing.regrid.grids import Grid
from forcing.series import TimeSeries
from glad.accumulation import as_field
from glint.downscaling import Needs
from glint.inputs import LAND_FRACTION, PRECIPITATION, TEMPERATURE, inputs_of
from glint.overlaps import Overlaps, as_matrix
from glint.weights import Weights

SENT = "sent"
"""The name of the input that carries mass, before any correction."""


class Intake:
    """Checks the inputs and applies the anomalies. Nothing here communicates."""

    def __init__(self, settings: Settings, weights: Weights, overlaps: Overlaps, calendar: Calendar) -> None:
        self._settings, self.inputs = settings, {each.name: each for each in inputs_of(settings)}
        classes = (settings.glint.class_count + 1,)
        self.shapes = {name: classes * each.by_class + weights.grids[name].shape for name, each in self.inputs.items()}
        distinct = {id(each): as_matrix(each) for each in {*weights.down.values()}}
        self.matrices: dict[str, csr_array] = {name: distinct[id(each)] for name, each in weights.down.items()}
        self._carrier = next(iter(self.inputs))
        self._needs = {}
        for name, matrix in self.matrices.items():
            is_summed = name == self._carrier or LAND_FRACTION.name in self.inputs
            users = (matrix, overlaps.downward()) if is_summed else (matrix,)
            self._needs[name] = Needs(weights.grids[name], weights.up.source_shape, *users)
        self._climatologies = self._read_climatologies(weights.grids, calendar)

    def check(self, name: str, values: ArrayLike | None, source: str, land: Floats | None = None) -> Floats:
        """Cells without `land` become zero, whatever they held."""
        field = as_field(values, self.shapes[name], name, source)
        if land is not None:
            field = np.where(land > 0, field, 0.0)
        self._needs[name].check(field, self.inputs[name], source)
        return field

    def __call__(self, given: Mapping[str, ArrayLike], start: int, end: int, source: str) -> dict[str, Floats]:
        """The means between two times of the calendar's clock."""
        if unknown := [name for name in given if name not in self.inputs]:
            raise InputError(source, f"these settings take no {unknown[0]}", f"Give {', '.join(self.inputs)}")
        fields, land = {}, None
        if LAND_FRACTION.name in self.inputs:
            land = fields[LAND_FRACTION.name] = self.check(LAND_FRACTION.name, given.get(LAND_FRACTION.name, 1), source)
        fields |= {name: self.check(name, given.get(name), source, land) for name in self.inputs if name not in fields}
        fields[SENT] = fields[self._carrier]
        if self._climatologies:
            T, P = TEMPERATURE.name, PRECIPITATION.name
            warmth, water = ([each.mean(start, end) for each in self._climatologies[name]] for name in (T, P))
            with np.errstate(all="ignore"):  # Cells that the ice does not need may hold anything.
                fields[T] = corrected_temperature(fields[T], *warmth)
                fields[P] = corrected_precipitation(fields[P], *water, by_ratio=self._settings.anomalies.by_ratio)
            for name in (T, P):
                self.check(name, fields[name], f"{source}, after [anomaly coupling]")
        return fields

    def _read_climatologies(self, grids: Mapping[str, Grid], calendar: Calendar) -> dict[str, list[TimeSeries]]:
        """The reference's and the model's, for each corrected input."""
        given, source = self._settings.anomalies, self._settings.source
        if not (given.reference or given.model):
            return {}
        if not (given.reference and given.model):
            raise InputError(source, "[anomaly coupling] names only one of `reference` and `model`", "Name both files")
        if PRECIPITATION.name not in self.inputs:
            raise InputError(source, "[anomaly coupling] cannot correct the inputs of acab_mode = 0", "Remove it")
        return {
            each.name: [
                read_climatology(path, variable, grids[each.name], calendar, is_temperature=each is TEMPERATURE)
                for path, variable in zip((given.reference, given.model), variables, strict=True)
            ]
            for each, variables in (
                (TEMPERATURE, (given.reference_temperature, given.model_temperature)),
                (PRECIPITATION, (given.reference_precipitation, given.model_precipitation)),
            )
        }
