import os
import shutil
from pathlib import Path

from tests.glint.schemes import SCHEMES, run_all
from tests.launch import python


def test_restarts_and_ranks_change_nothing_under_any_scheme():
    root = Path.cwd()
    for folder in ("whole", "cut"):
        shutil.copytree(root, root / folder, ignore=shutil.ignore_patterns("whole", "cut"))
    run_all("whole")
    os.chdir(root)
    result = python("-m", "tests.glint.schemes", "cut", 565.5, ranks=3)
    for name in SCHEMES:
        for file in ("out.nc", "settings.restart.nc", "upscaled"):
            assert Path("whole", name, file).read_bytes() == Path("cut", name, file).read_bytes(), (name, file)
    # Only the first rank passed the wrong shape to Glad.
    assert result.stdout.count("refused at 0: surface_mass_balance has the shape") == 3
