"""What coupling adds to the ice's own steps, as a ratio within one run."""

import argparse
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from cism_py.ice_sheet import IceSheet
from coupler.coupled_run import CoupledRun
from coupler.description import read_description


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a coupled run in the short form")
    parser.add_argument("ice", type=Path, help="the ice config to put in its place")
    parser.add_argument("--years", type=int, default=4, help="the first loads kernels and the last writes a restart")
    arguments = parser.parse_args()
    description = read_description(arguments.run.resolve())
    climate, ice = description.components
    components = climate, replace(ice, config=arguments.ice.resolve())

    in_ice, marks, step = [0.0], [], IceSheet.step

    def timed_step(sheet, length):
        start = time.perf_counter()
        budget = step(sheet, length)
        in_ice[0] += time.perf_counter() - start
        return budget

    with tempfile.TemporaryDirectory() as folder, patch.object(IceSheet, "step", timed_step):
        os.chdir(folder)
        with CoupledRun(replace(description, components=components, years=arguments.years)) as run:
            run.run(on_year=lambda _: marks.append((time.perf_counter(), in_ice[0])))
    whole, own = (end - start for start, end in zip(marks[0], marks[-2], strict=True))
    print(
        f"{arguments.years - 2} years: {own:.2f} s in the ice, {whole - own:.2f} s in coupling: +{whole / own - 1:.1%}"
    )


if __name__ == "__main__":
    main()
