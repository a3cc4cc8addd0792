"""What stands behind one handle: a BMI object, and what a host cannot pass to its constructor from C."""

from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

from numpy.typing import NDArray

from cism_py.config import load_settings
from cism_py.io.resuming import find_restart
from coupler.native.memory import ArgumentError
from forcing.errors import InputError
from forcing.regrid.grids import LonLatGrid


class Kind(NamedTuple):
    package: str
    name: str
    options: tuple[str, ...]


_CLOCK = ("calendar", "forcing_step", "start_year")
KINDS = {
    "cism": Kind("cism_py", "BmiCism", ()),
    "glad": Kind("glad", "BmiGlad", _CLOCK),
    "glint": Kind("glint", "BmiGlint", _CLOCK),
}


class Instance:
    def __init__(self, kind: str, communicator: Any) -> None:
        if kind not in KINDS:
            raise ArgumentError(f"there is no kind {kind!r}. Choose from {', '.join(KINDS)}.")
        self._kind, self._is_running = KINDS[kind], False
        self._keywords: dict[str, Any] = {}
        self._construct(communicator=communicator)
        self._lent: dict[int, NDArray[Any]] = {}

    def _construct(self, **changes: Any) -> None:
        if self._is_running:
            raise ArgumentError(f"{self._kind.name} is running already. Make this call before initialize.")
        self.bmi = getattr(import_module(self._kind.package), self._kind.name)(**self._keywords | changes)
        self._keywords |= changes

    def set_option(self, name: str, text: str) -> None:
        if name not in self._kind.options:
            known = ", ".join(self._kind.options) or "none"
            raise ArgumentError(f"{self._kind.name} has no option {name!r}. It has {known}.")
        try:
            value: int | str = int(text)
        except ValueError:
            if name == "start_year":
                raise ArgumentError(f"start_year is {text!r}. Give a whole number.") from None
            value = text
        self._construct(**{name: text if name == "calendar" else value})

    def set_climate_grid(self, longitude: NDArray[Any], latitude: NDArray[Any]) -> None:
        if self._kind is not KINDS["glint"]:
            raise ArgumentError(f"{self._kind.name} works on the ice grid. Only Glint takes a climate grid.")
        self._construct(grids=LonLatGrid(longitude.copy(), latitude.copy(), source="the climate grid"))

    def initialize(self, config_file: Any) -> None:
        self.bmi.initialize(config_file)
        self._is_running = True

    def initialize_from_restart(self, config_file: str) -> None:
        """As if the config said `restart = 1`. A fresh start would overwrite the history, so there must be a file."""
        given = load_settings(config_file)
        settings = replace(given, run=replace(given.run, restart=True))
        if find_restart(settings, restart=True) is None:
            raise InputError(config_file, "there is no restart file to continue from", "Call initialize instead")
        self.initialize(settings)

    def write_restart(self) -> None:
        self.bmi.write_restart()

    def finalize(self) -> None:
        self._is_running = False
        self.bmi.finalize()

    def lend(self, name: str) -> int:
        """The address of a live array. Holding the array keeps the address valid, even after another initialize."""
        array = self.bmi.get_value_ptr(name)
        self._lent[id(array)] = array
        return int(array.ctypes.data)
