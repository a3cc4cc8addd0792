"""An ice sheet together with its files. `Model`, the BMI classes and the coupling adapters are faces of this."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cism_py import __version__
from cism_py.books import MassBudget
from cism_py.config import Settings, load_settings
from cism_py.config.files import InputFile
from cism_py.config.run import Dycore
from cism_py.eismint import EismintClimate
from cism_py.geometry import Geometry
from cism_py.ice_sheet import IceSheet
from cism_py.io import resuming
from cism_py.io.disk import check_writable
from cism_py.io.georeference import Georeference
from cism_py.io.history import History
from cism_py.io.inputs import Forcing, ice_cover, load_input, own_part, set_field
from cism_py.io.log import Log, settings_in_force
from cism_py.io.reading import GridFile, check_values
from cism_py.io.report import budget_table, diagnostic_report
from cism_py.io.restart import Extras, RestartWriter
from cism_py.io.schedule import Schedule
from cism_py.io.snapshot import Snapshot
from cism_py.io.variables import Variables
from cism_py.parallel.communicator import connect
from cism_py.state import Field, Grid, Place, State
from forcing.errors import InputError, RunError

Config = str | PathLike[str] | Mapping[str, Any] | Settings


class Simulation:
    """Making one reads and checks all input, and writes nothing. `begin` then opens the log and the outputs.

    All ranks make the same calls in the same order. Only `close` may be called by one alone.
    """

    def __init__(
        self,
        config: Config,
        *,
        communicator: Any = None,
        restart: bool = False,
        extra_fields: Iterable[Field] = (),
        end_time: Fraction | None = None,
    ) -> None:
        """`extra_fields` join the state, and so the outputs and restarts. `end_time` replaces tend."""
        self.communicator = connect(communicator)
        with self.communicator.together():
            settings = config if isinstance(config, Settings) else load_settings(config)
        if end_time is not None:
            settings = replace(settings, time=replace(settings.time, end=end_time))
        self.settings = settings
        self.log = Log(settings, self.communicator)
        self.restart_due = False
        """The schedule asks for a restart. Stepping never writes one: call `write_restart` when all is in place."""
        self.extras: dict[str, NDArray[Any]] = {}
        """What was passed to `write_restart` for the restart that this run continues from."""
        self._is_open = False
        self._load(restart, extra_fields)

    def _load(self, restart: bool, extra_fields: Iterable[Field]) -> None:
        settings, communicator = self.settings, self.communicator
        self._log_settings()
        with communicator.together():
            self.continued_from = resuming.find_restart(settings, restart)
            files = (self.continued_from,) if self.continued_from else settings.inputs
            ice = ice_cover(settings, files) if communicator.is_root else None
        self.grid = Grid(settings, communicator, ice)
        self.ice_sheet = IceSheet(settings, self.grid, extra_fields)
        self.state, self.clock = self.ice_sheet.state, self.ice_sheet.clock
        self.georeference = Georeference(settings, self.grid, files)
        if State.x in self.state:
            self.state.x[...] = self.georeference.x.take(self.grid.column_index, mode="clip")
        self.variables = Variables(Snapshot(settings, self.grid, self.state, self.georeference))
        self._set_clock(files)
        self._prepare_outputs()
        if self.continued_from:
            self._resume(self.continued_from)
        else:
            for section in files:
                load_input(section, settings, self.grid, self.state, self.log)
        self._climate = EismintClimate(settings.eismint, settings, self.grid) if settings.eismint else None
        self._forcings = [Forcing(each, settings, self.grid, self.state, self.log) for each in settings.forcings]
        for forcing in self._forcings:
            forcing.check(self.clock.time, settings.time.end)

    def _log_settings(self) -> None:
        self.log.note(f"cism-py {__version__}\nSettings in force, from {self.settings.source}:")
        self.log.note("\n".join(f"  {line}" for line in settings_in_force(self.settings)))
        for note in self.settings.notes:
            self.log.note(f"Note: {note}")

    def _set_clock(self, files: tuple[InputFile, ...]) -> None:
        self._origin = self.clock.time
        for section in files:
            # CISM's rule for the names of input files.
            if self.continued_from or ".restart." in section.path.name or ".r." in section.path.name:
                with self.communicator.together(), GridFile(section.path, self.settings) as file:
                    clock, self._origin = resuming.read_clock(file, file.record_index(section.record))
                self.clock.time, self.clock.steps = clock.time, clock.steps
                self.log.note(f"The clock is that of {section.path}: year {float(clock.time):g}, step {clock.steps}")

    def _prepare_outputs(self) -> None:
        settings, continued = self.settings, bool(self.continued_from)
        self._restart = RestartWriter(self.variables, self.log)
        self._restart_schedule = Schedule(self._restart.section, settings.time, self._origin)
        self._histories = [
            History(each, self.variables, self.clock, self._origin, continued, self.log) for each in settings.outputs
        ]
        path = self._restart.section.path
        with self.communicator.together():
            if self.communicator.is_root:
                for each in (self.log.path, path) if settings.restart_file else (self.log.path,):
                    check_writable(each)
                if not continued and os.access(path, os.F_OK):
                    self.log.warn(f"This run starts afresh; {path} is of an earlier run until it is written again")

    def _resume(self, section: InputFile) -> None:
        with self.communicator.together(), GridFile(section.path, self.settings) as file:
            record = file.record_index(section.record)
            resuming.read_state(file, record, self.grid, self.state, self.log)
            resuming.read_means(file, record, self.grid, [each.means for each in self._histories], self.log)
            self.extras = resuming.read_extras(file)
        self.log.note(f"Continuing from record {record + 1} of {section.path}; no other [CF input] is read")
        self.ice_sheet.resume()
        allocated = {each for each in State.table() if each in self.state}
        self.variables.outdated = {each for each in allocated if not each.restart} - set(Geometry.writes)

    def begin(self) -> None:
        """Solve for the initial state of a fresh run, open the files, and write the initial records."""
        if not self.continued_from:
            self.ice_sheet.start()
        self._apply_climate()
        if not self.continued_from:
            self._apply_forcing()
            self.ice_sheet.diagnose()
        self._is_open = True
        with self._closing_on_error():
            self.log.open(append=bool(self.continued_from))
            if not self.continued_from:
                self._report(unconverged_before=0.0)
            for history in self._histories:
                history.open()
            self.log.flush()

    @contextmanager
    def _closing_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            with suppress(RunError):
                self.close(error)
            raise

    def has_reached(self, time: Fraction) -> bool:
        """CISM's rule: within a thousandth of a step counts."""
        return self.clock.time + self.settings.time.step / 1000 >= time

    def step(self, length: Fraction | None = None) -> MassBudget:
        """Advance by `length` years, or by dt, and write the history records that are due."""
        length = self.settings.time.step if length is None else length
        budget = self.advance(length)
        self.record(length)
        return budget

    def advance(self, length: Fraction) -> MassBudget:
        """The first half of `step`, for an adapter that updates fields of its own before `record`."""
        self._require_open()
        self._apply_forcing()
        unconverged_before = self._unconverged_solves
        with self._closing_on_error():  # Half a step must never reach a restart.
            budget = self.ice_sheet.step(length)
        self.variables.outdated.clear()
        self._report(unconverged_before)
        self._apply_climate()
        return budget

    def record(self, length: Fraction) -> None:
        """The second half of `step`: time means, history records and `restart_due`."""
        with self._closing_on_error():
            for history in self._histories:
                history.after_step(length)
        if self.settings.restart_file and self._restart_schedule.is_due(self.clock.time - length, self.clock.time):
            self.restart_due = True
        self.log.flush()

    def _apply_climate(self) -> None:
        if self._climate:
            self._climate.apply(self.state, self.clock.time)

    def _apply_forcing(self) -> None:
        self._after_setting({field for forcing in self._forcings for field in forcing.apply(self.clock.time)})

    def _after_setting(self, fields: set[Field]) -> None:
        if not fields.isdisjoint(Geometry.reads):
            self.ice_sheet.resume()

    @property
    def _unconverged_solves(self) -> float:
        return float(self.state.unconverged_solves) if State.unconverged_solves in self.state else 0.0

    def _report(self, unconverged_before: float) -> None:
        year = float(self.clock.time)
        if self._unconverged_solves > unconverged_before:
            advice = "the velocity did not converge. Raise glissade_maxiter or shorten dt"
            if self.settings.run.dycore is Dycore.GLIDE:
                advice = "the thickness or the temperature did not converge. Shorten dt"
            self.log.warn(f"Year {year:g}: {advice}")
        interval = self.settings.time.steps_between_reports
        if interval and self.clock.steps % interval == 0:
            self.log.note(diagnostic_report(self.variables, year))

    @property
    def budget(self) -> MassBudget:
        """Since the first of a chain of runs began."""
        return self.ice_sheet.books.so_far(self.state)

    def get(self, name: str) -> NDArray[Any]:
        """A copy of this rank's part of an output variable."""
        source = f"model[{name!r}]"
        variable = self.variables.find(name, source)
        if not self.variables.is_current(variable):
            raise InputError(source, f"a restart does not hold {name!r}", "Ask for it after the next step")
        return own_part(self.variables.values(variable), variable.place, self.grid).copy()

    def set(self, name: str, values: ArrayLike) -> None:
        """Set this rank's part of a loadable field, from an array of its shape or from one number."""
        source = f"model[{name!r}]"
        field = self.variables.find(name, source)
        if not (isinstance(field, Field) and field.loadable and field.restart):
            names = ", ".join(each.name for each in self.state.fields if each.loadable and each.restart)
            raise InputError(source, f"{name!r} cannot be set", f"Set one of {names}")
        if forcer := self._forcer_of(field):
            raise InputError(
                source, f"{forcer} would overwrite {name!r} before the next step", "Force it in one way only"
            )
        shape = own_part(self.state[field], field.place, self.grid).shape
        with self.communicator.together():
            try:
                numbers: NDArray[Any] = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
            except (TypeError, ValueError):
                raise InputError(source, "the values are not numbers", "Give an array or a number") from None
            if numbers.shape not in (shape, ()):
                raise InputError(source, f"the values have the shape {numbers.shape}", f"Give {shape}, or one number")
            parts = () if field.place is Place.GLOBAL or not numbers.shape else self.grid.window(field.place).in_file
            check_values(field, numbers, source, repr(name), tuple(part.start for part in parts))
        set_field(self.state, field, numbers, self.grid)
        self._after_setting({field})

    def _forcer_of(self, field: Field) -> str | None:
        if self._climate and field in (State.surface_mass_balance, State.air_temperature):
            return "the config's EISMINT climate"
        return next((f"the forcing file {each.path}" for each in self._forcings if field in each.fields), None)

    @property
    def keeps_restarts(self) -> bool:
        """Whether a run that ends should write a restart, though nobody asked it to stop early."""
        continues_own = self.continued_from and self.continued_from.path == self._restart.section.path
        return bool(self.settings.restart_file or continues_own)

    def write_restart(self, extras: Extras | None = None) -> None:
        """`extras` are arrays of numbers or booleans, the same on all ranks, which a continued run gets back."""
        self._require_open()
        for history in self._histories:
            history.secure()
        self._restart.write(self.clock, self._origin, [each.means for each in self._histories], extras or {})
        self.restart_due = False
        self.log.flush()

    def _require_open(self) -> None:
        if not self._is_open:
            raise RunError("The model is closed. Make a new one, with restart=True to go on from its restart.")

    def close(self, error: BaseException | None = None) -> None:
        """End the log with the mass budget, after the `error` that stopped the run if there is one."""
        if not self._is_open:
            return
        self._is_open = False
        if error is not None:
            self.log.fail(str(error) or type(error).__name__)
        self.log.note(f"Stopped in year {float(self.clock.time):g}\n{budget_table(self.budget)}")
        with ExitStack() as files:
            files.callback(self.log.close)
            for history in self._histories:
                files.callback(history.close)
