"""Wall time for each step and peak memory of `cism-py run` on one thread, with start-up and output included."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cism_py.config import load_settings


def run(config, *options):
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(sys.executable).parent / "cism-py", "run", config, "--threads", "1", *options]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            sys.exit("The run failed.")
        return time.perf_counter() - start, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path)
    config = parser.parse_args().config.resolve()
    clock = load_settings(config).time
    steps = clock.steps_in(clock.end - clock.start)
    run(config, "--stop-at", str(float(clock.start + clock.step)))  # Compiles what is needed.
    seconds, megabytes = run(config)
    print(f"{steps} steps in {seconds:.1f} s: {seconds / steps:.2f} s a step, in {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
