"""Finding the record that a run continues from, and reading it."""

import json
import os
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cism_py.config import Settings
from cism_py.config.files import InputFile
from cism_py.io.edges import read_edges
from cism_py.io.inputs import own_part
from cism_py.io.log import Log
from cism_py.io.means import Means
from cism_py.io.reading import GridFile
from cism_py.io.restart import EXTRA_KEY, means_attribute, restart_section
from cism_py.io.writing import EXACT_CLOCK, FORMAT_ATTRIBUTE, FORMAT_VERSION
from cism_py.state import Clock, Field, Grid, Place, State
from forcing.errors import InputError
from forcing.netcdf import find_variable, text_attribute

# Inputs that a fresh run also starts at zero. For the others, zero would be a silent change of the experiment.
_ZERO_IS_NEUTRAL = (
    State.sea_level,
    State.no_advance,
    State.dissipation,
    State.water_fraction,
    State.deflection,
    State.friction_heat,
    State.basal_water,
    State.age,
    State.prescribed,
    State.softness,
)


def find_restart(settings: Settings, restart: bool) -> InputFile | None:
    """The file and record to continue from, or None for a fresh start."""
    if not (restart or settings.run.restart):
        return None
    section = restart_section(settings)
    if os.access(section.path, os.F_OK):
        with GridFile(section.path, settings) as file:
            _require_restart(file)
        return InputFile(section.path)
    for candidate in reversed(settings.inputs if settings.run.restart else ()):
        with GridFile(candidate.path, settings) as file:
            if "tstep_count" in file or "internal_time" in file:
                _require_restart(file)
                return candidate
    return None


def _require_restart(file: GridFile) -> None:
    version = getattr(file.dataset, FORMAT_ATTRIBUTE, None)
    afresh = "To start afresh from its fields, name it in [CF input] and do not ask for a restart"
    if version is None and text_attribute(file.dataset, "source").startswith("cism-py"):
        raise InputError(file.path, "the file was written without `variables = restart`", afresh)
    if version is None:
        problem = "cism-py did not write the file, and continuing from a restart of Fortran CISM is not built"
        raise InputError(file.path, problem, afresh)
    if not isinstance(version, np.integer) or version > FORMAT_VERSION:
        problem = f"the restart has format {version}, and this version reads up to {FORMAT_VERSION}"
        raise InputError(file.path, problem, "Continue with the cism-py that wrote it, or a newer one")


def read_clock(file: GridFile, record: int) -> tuple[Clock, Fraction]:
    """The clock of a record, and the time from which its output intervals count."""
    time, steps = file.clock(record)
    if not hasattr(file.dataset, FORMAT_ATTRIBUTE):
        return Clock(time, steps), time - steps * file.settings.time.step
    text = np.ma.filled(find_variable(file.dataset, EXACT_CLOCK, file.path)[record], b" ").tobytes()
    try:
        time, origin = map(Fraction, text.decode().split())
    except (ValueError, ZeroDivisionError):
        problem = f"record {record + 1} has no readable {EXACT_CLOCK!r}"
        raise InputError(file.path, problem, "Use a record that was written with `variables = restart`") from None
    return Clock(time, steps), origin


def read_state(file: GridFile, record: int, grid: Grid, state: State, log: Log) -> None:
    """Set every field that one step hands to the next."""
    for field in (each for each in state.fields if each.restart):
        if field.name not in file:
            _accept_default(file, field, log)
            continue
        own_part(state[field], field.place, grid)[...] = file.read(field, record, grid)
        if field.place is Place.VERTEX and not read_edges(file, field, record, grid, state[field]):
            problem = f"the edge vertices of {field.name!r} do not fit [grid] global_bc"
            raise InputError(file.path, problem, "Keep global_bc, or start afresh with the file as [CF input]")
        if field.loadable:
            state.loaded.add(field)


def _accept_default(file: GridFile, field: Field, log: Log) -> None:
    lack = f"these options need {field.name!r} ({field.long_name}), which the restart lacks"
    if field.loadable and field in State.table() and field not in _ZERO_IS_NEUTRAL:
        remedy = "Keep the earlier options, or start afresh with this file and one that has it as [CF input]"
        raise InputError(file.path, lack, remedy)
    log.warn(f"{file.path}: {lack}; it starts at 0")


def read_means(file: GridFile, record: int, grid: Grid, all_means: Sequence[Means], log: Log) -> None:
    """Take up the sums of each history file. Those of a file whose means have changed begin now."""
    for means in (each for each in all_means if each.sums):
        since = text_attribute(file.dataset, means_attribute(means))
        if since and all(saved.name in file for saved in means.sums):
            means.since = Fraction(since)
            for saved, total in means.sums.items():
                own_part(total, saved.place, grid)[...] = file.read(saved, record, grid)
        else:
            names = ", ".join(output.name for output in means.outputs)
            log.warn(f"{file.path} has no sums for {names}; the next means begin in year {float(means.since):g}")


def read_extras(file: GridFile) -> dict[str, NDArray[Any]]:
    """The arrays that a coupling adapter saved."""
    extras = {}
    for stored in file.dataset.get_variables_by_attributes(**{EXTRA_KEY: lambda key: key is not None}):
        stored.set_auto_maskandscale(False)
        shape = json.loads(stored.extra_shape)
        values = stored[: int(np.prod(shape))].astype(stored.extra_type)
        extras[stored.getncattr(EXTRA_KEY)] = values.reshape(shape)
    return extras
