"""`cism-py weights`."""

from pathlib import Path

import click

from cism_py import __version__
from cism_py.cli.options import FILE
from cism_py.cli.session import run_session
from forcing.errors import InputError


@click.command()
@click.argument("source", type=FILE, metavar="SRC.nc")
@click.argument("destination", type=FILE, metavar="DST.nc")
@click.option("-m", "--method", type=click.Choice(["bilinear", "conservative"]), required=True)
@click.option("-o", "--output", type=FILE, required=True, metavar="W.nc", help="The weight file to write.")
@click.option(
    "--generator",
    type=click.Choice(["auto", "esmpy", "builtin"]),
    default="auto",
    help="The default, auto, is esmpy where that works.",
)
def weights(source: Path, destination: Path, method: str, output: Path, generator: str) -> None:
    """Write regridding weights in ESMF's file format.

    SRC.nc and DST.nc are climate files, CISM files or SCRIP grid files. Cells are numbered as they are stored there.
    """
    with run_session(None) as session, session.communicator.together():
        if session.communicator.is_root:
            session.say(_write(source, destination, method, output, generator))


def _write(source: Path, destination: Path, method: str, output: Path, generator: str) -> str:
    from forcing.regrid.grid_files import read_grid
    from forcing.regrid.make import make_regridder
    from forcing.regrid.weight_files import require_replaceable, write_weights

    grids = read_grid(source), read_grid(destination)
    require_replaceable(output)
    regridder, origin = make_regridder(*grids, method, generator)
    if not regridder.covered.any():
        raise InputError(source, f"its grid covers no cell of {destination}", "Check both grids' coordinates and masks")
    write_weights(output, regridder, *grids, title=f"cism-py {__version__}: weights from {origin}")
    covered = f"{regridder.covered.sum()} of {regridder.covered.size} destination cells"
    return f"Wrote {output}: {method} weights from {origin}, which cover {covered}."
