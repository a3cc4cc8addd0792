"""BMI 2 for any model that can describe itself as a `Component`."""

import difflib
import math
from abc import abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from numbers import Real
from typing import Any, cast

import numpy as np

from cism_py.bmi.component import Axes, Component, IceComponent
from cism_py.bmi.grid_methods import Array, GridMethods
from cism_py.bmi.mirror import Mirror
from forcing.errors import InputError, RunError


class TableBmi(GridMethods):
    """A subclass supplies `get_component_name` and `_open`. Time is in seconds since `initialize`.

    With mpi4py's `communicator`, each rank sees its own part of each grid, and all ranks call `initialize`, the
    updates, the setters and `finalize` together. Getters never communicate.
    """

    def __init__(self, *, communicator: Any = None) -> None:
        self._communicator = communicator
        self._opened: Component | None = None
        self._is_running = False
        self._mirrors: dict[str, Mirror] = {}
        self._elapsed = Fraction(0)
        self._time = 0.0  # `_elapsed` as the host rounds it

    @abstractmethod
    def _open(self, config_file: str, communicator: Any) -> Component:
        """Start the model."""

    @property
    def _component(self) -> Component:
        if self._opened is None:
            raise RunError(f"{self.get_component_name()} has no config yet. Call initialize first.")
        return self._opened

    @property
    def _running(self) -> Component:
        if self._opened and not self._is_running:
            raise RunError(f"{self.get_component_name()} is finalized. Call initialize to start another run.")
        return self._component

    @property
    def _grids(self) -> Mapping[int, Axes]:
        return self._component.grids

    def initialize(self, config_file: str) -> None:
        if self._is_running:
            raise RunError(f"{self.get_component_name()} is running already. Call finalize first.")
        self._opened = component = self._open(config_file, self._communicator)
        self._is_running, self._elapsed, self._time = True, Fraction(0), 0.0
        self._mirrors = {item.name: Mirror(item, component.grids[item.grid].shape) for item in component.items}
        self._refresh()

    def finalize(self) -> None:
        if self._is_running:
            self._is_running = False
            self._component.close()

    def update(self) -> None:
        self._advance(self._running.time_step)

    def update_until(self, time: float) -> None:
        """Take whole steps, and then a short one if `time` lies between two."""
        step = self._running.time_step
        if not (isinstance(time, Real) and math.isfinite(time)):
            raise InputError("update_until", f"{time!r} is not a time", "Give seconds since initialize")
        # A host's round-off is not worth a step.
        target, slack = Fraction(float(time)), step / 10**9 + 4 * Fraction(math.ulp(time))
        if target < self._elapsed - slack:
            raise InputError("update_until", f"{time} s is in the past", f"Give {self._time} s or later")
        while (remaining := target - self._elapsed) > slack:
            self._advance(step if remaining >= step - slack else remaining)
        self._time = float(time)

    def _advance(self, seconds: Fraction) -> None:
        self._take_edits()
        self._component.advance(seconds)
        self._elapsed += seconds
        self._time = float(self._elapsed)
        self._refresh()

    def _take_edits(self) -> None:
        """Pass on what the host wrote through pointers, on any rank."""
        inputs = [mirror for mirror in self._mirrors.values() if mirror.item.write]
        edits = self._component.communicator.sum(np.array([each.is_edited for each in inputs], dtype=np.int64))
        for mirror, count in zip(inputs, edits, strict=True):
            if count:
                self._set(mirror.item.name, mirror.values)

    def _set(self, name: str, values: Array, indices: Array | None = None) -> None:
        component, mirror = self._running, self._mirror(name)
        if mirror.item.write is None:
            raise InputError(name, "this is not an input", f"Set one of {', '.join(self.get_input_var_names())}")
        with component.communicator.together():
            whole = mirror.checked(values, indices)
        mirror.item.write(whole)
        mirror.forget_edits()
        self._refresh()

    def _refresh(self) -> None:
        for mirror in self._mirrors.values():
            mirror.refresh()

    def _mirror(self, name: str) -> Mirror:
        if name not in self._mirrors:
            close = difflib.get_close_matches(str(name), self.get_output_var_names(), n=1, cutoff=0.9)
            remedy = f"Use {close[0]!r} if you meant that" if close else "Choose from get_output_var_names()"
            raise InputError(self.get_component_name(), f"this run has no variable {name!r}", remedy)
        return self._mirrors[name]

    def get_start_time(self) -> float:
        return 0.0

    def get_current_time(self) -> float:
        return self._time

    def get_end_time(self) -> float:
        return float(self._component.duration)

    def get_time_step(self) -> float:
        return float(self._component.time_step)

    def get_time_units(self) -> str:
        return "s"

    # bmipy annotates these two as tuples of exactly one name.
    def get_input_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(item.name for item in self._component.items if item.write)

    def get_output_var_names(self) -> tuple[str, ...]:  # type: ignore[override]
        """Inputs can be read too."""
        return tuple(item.name for item in self._component.items)

    def get_input_item_count(self) -> int:
        return len(self.get_input_var_names())

    def get_output_item_count(self) -> int:
        return len(self.get_output_var_names())

    def get_var_grid(self, name: str) -> int:
        return self._mirror(name).item.grid

    def get_var_type(self, name: str) -> str:
        return self._mirror(name).item.dtype

    def get_var_units(self, name: str) -> str:
        return self._mirror(name).item.units

    def get_var_itemsize(self, name: str) -> int:
        return np.dtype(self.get_var_type(name)).itemsize

    def get_var_nbytes(self, name: str) -> int:
        return self.get_var_itemsize(name) * self.get_grid_size(self.get_var_grid(name))

    def get_var_location(self, name: str) -> str:
        """Each place on the staggered grid has a grid of its own, so all values are at nodes."""
        self._mirror(name)
        return "node"

    def get_value(self, name: str, dest: Array) -> Array:
        mirror = self._mirror(name)
        return _copy(mirror, mirror.values.reshape(mirror.shape), dest)

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        mirror = self._mirror(name)
        return _copy(mirror, mirror.values[mirror.indices(inds)], dest)

    def get_value_ptr(self, name: str) -> Array:
        """Follows every update and set. What is written to an input's takes effect at the next update."""
        return self._mirror(name).pointer

    def set_value(self, name: str, src: Array) -> None:
        self._set(name, src)

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        self._set(name, src, inds)


class IceBmi(TableBmi):
    """For an `IceComponent`, which has a restart file of its own."""

    def write_restart(self) -> None:
        """Replace the restart file. BMI has no call for this."""
        cast(IceComponent, self._running).write_restart()


def _copy(mirror: Mirror, values: Array, destination: Array) -> Array:
    if not (isinstance(destination, np.ndarray) and np.can_cast(values.dtype, destination.dtype, "same_kind")):
        raise InputError(mirror.item.name, "the destination cannot hold it", f"Pass an array of {mirror.item.dtype}")
    mirror.require_fit(destination, values.shape)
    destination[...] = values.reshape(destination.shape)
    return destination
