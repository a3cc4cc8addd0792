"""What `demo` does."""

from contextlib import chdir
from pathlib import Path

from cases.idealised_greenland.figure import draw
from cases.idealised_greenland.files import RUN
from cases.registry import write_case
from cism_py.cli.session import Session
from cism_py.io.disk import RootWriter
from coupler.running import run_coupled

FIGURE = Path("greenland.png")


def run_demo(session: Session, folder: Path) -> None:
    ranks = session.communicator
    session.say(f"Running `{write_case(session, 'demo', folder)}` in {folder}")
    with chdir(folder):
        sheets = run_coupled(session, Path(RUN)).ice_sheets.values()
        RootWriter(FIGURE, ranks)(draw, [output.path for ice in sheets for output in ice.settings.outputs], FIGURE)
    session.say(f"\nThe figure is {folder / FIGURE}")
