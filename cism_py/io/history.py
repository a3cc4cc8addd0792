"""[CF output]: one history file."""

import os
from fractions import Fraction
from typing import Any

import netCDF4
import numpy as np

from cism_py.config.files import OutputFile, WriteMode
from cism_py.io.disk import check_writable, commit, draft_of, force_to_disk
from cism_py.io.log import Log
from cism_py.io.means import Means
from cism_py.io.reading import GridFile
from cism_py.io.schedule import Schedule
from cism_py.io.variables import Variables
from cism_py.io.writing import FORMAT_ATTRIBUTE, RecordWriter, dimensions
from cism_py.state import Clock
from forcing.errors import InputError
from forcing.netcdf import open_dataset


class History:
    """Checks its section when it is made, and touches the file only in `open`."""

    def __init__(
        self, section: OutputFile, variables: Variables, clock: Clock, origin: Fraction, continued: bool, log: Log
    ) -> None:
        self.path = section.path
        self._section, self._variables, self._clock, self._log = section, variables, clock, log
        self._continued = continued
        now, selection = variables.now, variables.select(section, log)
        self._present = selection.present
        self.means = Means(section.path, selection.averaged, variables)
        self.means.reset(clock.time)
        self._schedule = Schedule(section, now.settings.time, origin)
        self._writer = RecordWriter(section, now, [*self._present, *self.means.outputs], selection.resumable)
        communicator = now.grid.communicator
        with communicator.together():
            found = self._examine() if communicator.is_root else None
        self._times: list[float] | None = communicator.broadcast(found)
        """Of the records in an existing file that is to be continued."""

    def _examine(self) -> list[float] | None:
        check_writable(self.path)
        appends, exists = self._section.mode is WriteMode.APPEND, os.access(self.path, os.F_OK)
        if appends and not exists and not self._continued:
            raise InputError(self.path, "mode = append, but the file does not exist", "Remove `mode` to start it")
        if exists:
            self._spare_inputs()
        if not (exists and (appends or self._continued)):
            return None
        with GridFile(self.path, self._variables.now.settings) as file:
            remedy = "Give the output another name"
            if not file.is_appendable:
                raise InputError(self.path, "records cannot be added, because `time` is not an unlimited axis", remedy)
            for each in self._writer.variables:
                if each.name in file and file.dataset[each.name].dimensions != dimensions(each):
                    raise InputError(self.path, f"{each.name!r} has other dimensions than {dimensions(each)}", remedy)
            times = file.times().tolist()
        if not self._continued and self._count_up_to_now(times) < len(times):
            problem = f"mode = append, but the file runs to year {max(times):g}, past the start of this run"
            raise InputError(self.path, problem, "Start in that year or later, or give the output another name")
        return times

    def _spare_inputs(self) -> None:
        """An input may take records only if it is an earlier part of this run."""
        if self.path.resolve() in (each.path.resolve() for each in self._variables.now.settings.inputs):
            with open_dataset(self.path) as dataset:
                if not (self._continued and hasattr(dataset, FORMAT_ATTRIBUTE)):
                    problem = "the run would overwrite this [CF input] file, which it cannot continue from"
                    raise InputError(self.path, problem, "Give the output a name of its own")

    def _count_up_to_now(self, times: list[float], slack: int = 1) -> int:
        limit = float(self._clock.time + slack * self._variables.now.settings.time.step / 1000)
        return next((count for count, time in enumerate(times) if time > limit), len(times))

    def open(self) -> None:
        """Create the file or continue it, and write the initial record of a fresh run."""
        times = self._times
        if times is None:
            self._writer.on_root(self._create)
            self._log.note(f"Created {self.path}")
        else:
            kept = self._count_up_to_now(times)
            self._writer.on_root(self._reopen, kept, kept < len(times))
            self._log.note(f"Continuing {self.path} after record {kept} of {len(times)}")
        is_new = not times or self._count_up_to_now(times, slack=-1) == len(times)
        wanted = self._section.write_initial and not self._schedule.has_stopped(self._clock.time)
        if wanted and is_new and not self._continued:
            self._write()

    def _create(self) -> None:
        self._writer.create(draft_of(self.path), "NETCDF3_64BIT_OFFSET")
        self._put_in_place()

    def _reopen(self, kept: int, is_cut: bool) -> None:
        writer = self._writer
        with open_dataset(self.path) as old:
            if is_cut or not writer.fits(old):
                writer.dataset = netCDF4.Dataset(draft_of(self.path), "w", format=old.data_model)
                _copy_layout(old, writer.dataset)
                writer.define(fill=True)
                _copy_values(old, writer.dataset, kept)
        self._put_in_place()

    def _put_in_place(self) -> None:
        if self._writer.dataset is not None:
            self._writer.close()
            commit(self.path)
        self._writer.dataset = netCDF4.Dataset(self.path.absolute(), "a")

    def after_step(self, length: Fraction) -> None:
        """Add the step to the means, and write a record if one is due."""
        time = self._clock.time
        if not self._schedule.has_stopped(time):
            self.means.add(length)
        if self._schedule.is_due(time - length, time):
            self._write()

    def _write(self) -> None:
        writer, time = self._writer, self._clock.time
        writer.begin_record(self._clock, self._schedule.origin, self.means.since)
        for variable in self._present:
            writer.write(variable, self._variables.values(variable))
        for variable, mean in self.means.values(time):
            writer.write(variable, mean)
        writer.on_root(lambda: writer.dataset.sync())
        self.means.reset(time)
        self._log.note(f"Year {float(time):g}: wrote a record to {self.path}")

    def secure(self) -> None:
        """Make the records so far outlast a crash of the machine, as the restart that follows them will."""
        self._writer.on_root(force_to_disk, self.path)

    def close(self) -> None:
        """Does not communicate."""
        self._writer.on_root.alone(self._writer.close)


def _copy_layout(old: Any, new: Any) -> None:
    new.setncatts(vars(old))
    for name, dimension in old.dimensions.items():
        new.createDimension(name, None if dimension.isunlimited() else len(dimension))
    for name, variable in old.variables.items():
        attributes = dict(vars(variable))
        fill_value = attributes.pop("_FillValue", None)
        new.createVariable(name, variable.dtype, variable.dimensions, fill_value=fill_value).setncatts(attributes)


def _copy_values(old: Any, new: Any, records: int) -> None:
    """Stored numbers as they are, one plane at a time."""
    for dataset in (old, new):
        dataset.set_auto_maskandscale(False)
    for name, variable in old.variables.items():
        if variable.dimensions[:1] != ("time",):
            new[name][...] = variable[...]
        elif variable.ndim > 2:
            for index in np.ndindex(records, *variable.shape[1:-2]):
                new[name][index] = variable[index]
        elif records:
            new[name][:records] = variable[:records]
