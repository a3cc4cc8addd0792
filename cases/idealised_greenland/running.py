"""What `demo` does."""

from contextlib import chdir
from pathlib import Path

from cases.idealised_greenland.figure import draw
from cases.idealised_greenland.files import RUN, write_missing
from cism_py.cli.session import Session
from cism_py.io.disk import RootWriter
from coupler.running import run_coupled

FIGURE = Path("greenland.png")


def run_demo(session: Session, folder: Path) -> None:
    ranks = session.communicator
    with ranks.together():
        kept = list(write_missing(folder)) if ranks.is_root else []
    if kept:
        session.say(f"Keeping {', '.join(path.name for path in kept)}. Delete a file to get the original back.")
    session.say(f"Running `cism-py couple {RUN}` in {folder}")
    with chdir(folder):
        settings = run_coupled(session, Path(RUN))
        RootWriter(FIGURE, ranks)(draw, [output.path for output in settings.outputs], FIGURE)
    session.say(f"\nThe figure is {folder / FIGURE}")
