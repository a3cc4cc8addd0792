"""What `run` and `check` do."""

import math
from fractions import Fraction
from pathlib import Path

import yaml

from cism_py.cli.options import stop_year
from cism_py.cli.plugins import DRIVERS, load_plugin
from cism_py.cli.session import Session
from cism_py.config import Settings, load_settings
from cism_py.io.log import Log, settings_in_force
from cism_py.io.restart import restart_section
from cism_py.model import Model
from cism_py.simulation import Simulation
from forcing.errors import InputError


def run_config(session: Session, ice: Path, climate: Path | None, restart: bool, stop_at: str | None) -> None:
    stop = None if stop_at is None else stop_year(stop_at)
    if _is_coupled(ice):
        raise InputError(ice, "this describes a coupled run", f"Use `cism-py couple {ice}`")
    if climate is not None:
        if not (driver := load_plugin(DRIVERS, "climate")):
            problem = "a climate config needs Glint's driver, which this installation lacks"
            raise InputError(climate, problem, "Describe the climate in a RUN.yaml and use `cism-py couple`")
        driver(session, ice, climate, restart=restart, stop_at=stop)
        return
    with session.communicator.together():
        settings = load_settings(ice)
    check_stop(stop, settings)
    watch_outputs(session, settings)
    if settings.glint.present:
        problem = "[GLINT climate] asks for a climate, but none is given"
        raise InputError(ice, problem, "Run it with `cism-py couple RUN.yaml`, or add a CLIMATE.config")
    _run_alone(session, settings, restart, math.inf if stop is None else float(stop))


def check_stop(stop: Fraction | None, settings: Settings) -> None:
    if stop is not None and stop < settings.time.start:
        problem = f"year {float(stop):g} is before tstart = {float(settings.time.start):g} of {settings.source}"
        raise InputError("--stop-at", problem, "Give the model year in which to stop, not the length of the run")


def watch_outputs(session: Session, settings: Settings) -> None:
    """Have the summary list the history, restart and log files of an ice sheet."""
    sections = *settings.outputs, restart_section(settings)
    session.watch(*(each.path for each in sections), Log(settings, session.communicator).path)


def _run_alone(session: Session, settings: Settings, restart: bool, stop: float) -> None:
    with Model(settings, communicator=session.communicator, restart=restart) as model:
        stop = min(stop, model.end_time)
        session.say(f"{settings.source}: {_size(settings)}, from year {model.time:.10g}")
        with session.progress(model.time, stop) as reached:
            model.run(stop, on_step=lambda _: reached(model.time))
    if model.time + model.time_step / 1000 < model.end_time:
        session.say(f"Stopped in year {model.time:.10g}. Continue with --restart.")
    session.summarise(model.budget)


def check_config(session: Session, path: Path) -> None:
    if _is_coupled(path):
        if not (check_coupled := load_plugin(DRIVERS, "check_coupled")):
            problem = "this installation cannot check a coupled run"
            raise InputError(path, problem, "Check the configs of its ice sheets one by one")
        check_coupled(session, path)
    else:
        simulation = Simulation(path, communicator=session.communicator)
        session.say("\n".join([*settings_in_force(simulation.settings), "", *_remarks(simulation)]))
    session.say(f"# {path} is ready to run.")


def _remarks(simulation: Simulation) -> list[str]:
    """What the log would say after the settings, as comments."""
    lines = [line.removeprefix("* ") for _, line in simulation.log.pending]
    return [f"# {line}" for line in lines[2:] if not line.startswith(" ")]


def _is_coupled(path: Path) -> bool:
    if path.suffix.lower() not in (".yaml", ".yml"):
        return False
    try:
        document = yaml.compose(path.read_bytes(), yaml.SafeLoader)
    except (OSError, yaml.YAMLError, RecursionError):
        return False  # Reading it as an ice config says what is wrong.
    return isinstance(document, yaml.MappingNode) and any(
        key.value in ("ice", "components") for key, _ in document.value
    )


def _size(settings: Settings) -> str:
    grid = settings.grid
    return f"{grid.nx} x {grid.ny} cells, {grid.levels} levels, steps of {float(settings.time.step):g} yr"
