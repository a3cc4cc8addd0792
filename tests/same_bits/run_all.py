"""Runs every row of options.RUNS in one process, or under mpiexec: `run_all INPUTS OUTPUTS [STOP]`."""

import os
import sys
from pathlib import Path

from cism_py import Model
from cism_py.parallel import decomposition
from cism_py.parallel.communicator import world
from forcing.errors import CismError
from tests.same_bits.glide_options import GLIDE_RUNS
from tests.same_bits.options import RUNS, config

TALL_BOXES = 8
FAILURE = "failure.txt"  # left in a run's folder, so that the other runs can go on


def main(inputs, outputs, stop=None):
    communicator = world()
    if communicator.size > 2:
        # Grids this small would only ever be cut in y.
        decomposition.ROWS_PER_STRIP = TALL_BOXES
    for name in RUNS:
        if name in GLIDE_RUNS and communicator.size > 1:
            continue
        folder = Path(outputs) / name
        folder.mkdir(parents=True, exist_ok=True)
        os.chdir(folder)
        try:
            with Model(config(name, inputs), communicator=communicator, restart=True) as model:
                model.run(until=stop and float(stop))
        except CismError as error:
            (folder / FAILURE).write_text(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
