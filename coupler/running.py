"""What `couple` does, and `check` for a coupled run."""

from pathlib import Path

from cism_py.cli.options import stop_year
from cism_py.cli.running import watch_outputs
from cism_py.cli.session import Session
from cism_py.config import Settings
from cism_py.io.report import GIGATONNE
from coupler.coupled_run import CoupledRun
from forcing.errors import InputError
from glad.books import budget_table


def run_coupled(session: Session, path: Path, restart: bool = False, stop_at: str | None = None) -> Settings:
    """Run, print the budget, and return the ice sheet's settings."""
    stop = None if stop_at is None else stop_year(stop_at)
    with CoupledRun(path, communicator=session.communicator, restart=restart) as run:
        if stop is not None and stop < run.ice.start_year:
            problem = f"year {stop_at} is before the start of {path}, in year {run.ice.start_year}"
            raise InputError("--stop-at", problem, "Give the year in which to stop, not the length of the run")
        stop = run.end_year if stop is None else min(stop, run.end_year)
        watch_outputs(session, run.settings)
        session.say(_heading(run, path))
        with session.progress(float(run.year), float(stop)) as reached:
            run.run(stop, on_year=reached)
    if run.year < run.end_year:
        session.say(f"Stopped in year {float(run.year):.10g}. Continue with --restart.")
    session.summarise()
    session.say(f"\n{_surface_table(run)}{budget_table(run.ice.budget)}")
    session.say("The balance sent includes melt on bare land, which returns as not applied.")
    return run.settings


def check_coupled(session: Session, path: Path) -> None:
    with CoupledRun(path, communicator=session.communicator) as run:
        session.say(f"# {_heading(run, path)}")


def _heading(run: CoupledRun, path: Path) -> str:
    (rows, columns), description = run.ice.shape, run.description
    return (
        f"{path}: {columns} x {rows} cells, ice steps of {run.ice.ice_time_step:g} yr, "
        f"an exchange every {description.exchange_interval} ({description.calendar.name}), "
        f"from year {float(run.year):.10g}"
    )


def _surface_table(run: CoupledRun) -> str:
    if run.year < run.ice.start_year + 1:
        return ""
    lines = [f"{'Over the ice, Gt':<24}{'first year':>14}{'last year':>14}"]
    labels = "Precipitation", "Surface mass balance"
    for label, first, last in zip(labels, run.ice.first_year, run.ice.last_year, strict=True):
        lines.append(f"{label:<24}{first / GIGATONNE:>14.1f}{last / GIGATONNE:>14.1f}")
    return "\n".join([*lines, "", ""])
