"""CISM's example driver: `cism-py run ICE.config CLIMATE.config`."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from cism_py.cli.running import check_stop, watch_outputs
from cism_py.cli.session import Session
from cism_py.config import Settings, load_settings
from cism_py.config.climate import MassBalanceScheme, Precipitation
from cism_py.config.coupling_files import ExampleClimate
from cism_py.config.load_coupling import load_climate
from cism_py.io.restart import restart_section
from forcing.errors import InputError
from glint.classes import ElevationClasses
from glint.example_climate import FileClimate
from glint.interface import Glint
from glint.water import water_table


def run_example(
    session: Session, ice: Path, climate: Path, *, restart: bool = False, stop_at: Fraction | None = None
) -> None:
    """`ice` is the config of one ice sheet, or lists several. `stop_at` is a year of the first one's own clock."""
    with ExitStack() as files:
        with session.communicator.together():
            given = load_climate(climate)
            configs = [_under_climate(load_settings(each), given, climate) for each in Glint.instances(ice)]
            check_stop(stop_at, configs[0])
            _refuse_shared_files(configs)
            data = FileClimate(given, climate, files)
        sheets = [files.enter_context(_make(session, settings, given, data, restart)) for settings in configs]
        year, start, speed = data.calendar.mean_year_length, configs[0].time.start, configs[0].glint.acceleration
        end = given.years * year
        stop = end if stop_at is None else min(end, math.ceil((stop_at - start) / speed * year))

        def ice_year(time: int) -> float:
            return float(start + Fraction(time * speed, year))

        for sheet, settings in zip(sheets, configs, strict=True):
            watch_outputs(session, settings)
            session.say(f"{settings.source}: under {climate}, from year {ice_year(sheet.time):.10g}")
            sheet.begin()
        with session.progress(ice_year(sheets[0].time), ice_year(stop)) as reached:
            _run(sheets, configs, data, stop, lambda time: reached(ice_year(time)))
        for sheet in sheets:
            if sheet.time < end or sheet._ice.simulation.keeps_restarts:
                sheet.write_restart()
    if sheets[0].time < end:
        session.say(f"Stopped in year {ice_year(sheets[0].time):.10g}. Continue with --restart.")
    session.summarise()
    for sheet, settings in zip(sheets, configs, strict=True):
        session.say(f"\n{settings.source}\n{water_table(sheet.water_budget)}")


def _under_climate(settings: Settings, given: ExampleClimate, climate: Path) -> Settings:
    options = settings.glint
    if given.in_classes != (options.scheme is MassBalanceScheme.FROM_CLIMATE):
        problem = (
            f"gcm_smb = {str(given.in_classes).lower()} does not suit acab_mode = {options.scheme} of {settings.source}"
        )
        raise InputError(climate, problem, "Use gcm_smb with acab_mode = 0, and only then")
    if options.precipitation is Precipitation.OROGRAPHIC and not given.in_classes:
        problem = f"precip_mode = {options.precipitation} needs winds, which a climate config cannot supply"
        raise InputError(settings.source, problem, "Choose another precip_mode, or drive glint.Glint from Python")
    return replace(settings, time=replace(settings.time, end=settings.time.start + given.years * options.acceleration))


def _refuse_shared_files(configs: Sequence[Settings]) -> None:
    writers: dict[Path, str] = {}
    for settings in configs:
        paths = [section.path for section in (*settings.outputs, restart_section(settings))]
        for path in (*paths, Path(f"{Path(settings.source).name}.log")):
            if (other := writers.setdefault(path.resolve(), settings.source)) != settings.source:
                raise InputError(settings.source, f"{other} writes {path.name} too", "Give each file a name of its own")


def _make(session: Session, settings: Settings, given: ExampleClimate, data: FileClimate, restart: bool) -> Glint:
    """Checks everything, and writes nothing."""
    sheet = Glint(
        settings,
        data.grids,
        calendar=data.calendar.name,
        forcing_step=f"{given.step_hours} hours",
        communicator=session.communicator,
        restart=restart,
        begin=False,
    )
    if not given.in_classes:
        with session.communicator.together():
            data.survey(sheet.check)
    return sheet


def _run(
    sheets: Sequence[Glint], configs: Sequence[Settings], data: FileClimate, stop: int, on_year: Callable[[int], None]
) -> None:
    """The ice sheet that is furthest behind goes first, since their restarts may be of different times."""
    elevations = [ElevationClasses(settings).virtual_elevation for settings in configs]
    while (sheet := min(sheets, key=lambda each: each.time)).time < stop:
        number, time = sheets.index(sheet), sheet.next_time
        fields = data.at(data.calendar.year_start(sheet.start_year) + time)
        if configs[number].glint.scheme is MassBalanceScheme.FROM_CLIMATE:
            fields = data.in_classes(fields, elevations[number])
        if sheet.update(time, **fields).interval_closed or time >= stop:
            on_year(min(each.time for each in sheets))
