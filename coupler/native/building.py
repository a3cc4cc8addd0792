"""Compiles the shared library, and puts what a host needs beside it."""

import io
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from contextlib import redirect_stdout
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from coupler.native.source import HEADER, HOME, write_source
from forcing.errors import InputError, RunError

SUFFIX = ".dylib" if sys.platform == "darwin" else ".so"
LIBRARY = f"libcism_bmi{SUFFIX}"
SOURCES = (HEADER.name, "cism_bmi.f90", "cism_bmi_interfaces.inc", "cism_bmi_variables.inc", "cism_bmi_grids.inc")


def build(folder: Path) -> None:
    """An earlier library is replaced only by a finished one, and hosts that are running keep theirs."""
    if find_spec("cffi") is None:
        raise RunError("The library is built with cffi, which is missing. Install cism-py with its `hosts` extra.")
    compiler, libpython, includes = _compiler(), _libpython(), _includes()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder) as name:
            scratch = Path(name)
            with redirect_stdout(io.StringIO()):
                write_source(scratch / "library.c", libpython)
            install_name = ["-install_name", f"@rpath/{LIBRARY}"] if sys.platform == "darwin" else []
            options = ["-shared", "-fPIC", "-O1", "-pthread", *install_name, *includes]
            libraries = [str(libpython), *_run_path(libpython.parent), "-lm", "-ldl"]
            _compile([*compiler, *options, "library.c", *libraries, "-o", LIBRARY], scratch)
            for source in SOURCES:
                shutil.copyfile(HOME / source, scratch / source)
            for product in (*SOURCES, LIBRARY):
                (scratch / product).replace(folder / product)
    except OSError as error:
        problem = f"the library cannot be built here ({error.strerror})"
        raise InputError(folder, problem, "Name a folder that you can write to") from None


def host_commands(folder: Path) -> dict[str, str]:
    """How to compile and link a host, by language."""
    link = [f"-L{folder}", "-lcism_bmi", *_run_path(folder), "-o", "host"]
    return {
        "Fortran": shlex.join(["gfortran", str(folder / "cism_bmi.f90"), "host.f90", *link]),
        "C": shlex.join(["cc", f"-I{folder}", "host.c", *link]),
    }


def _run_path(folder: Path) -> list[str]:
    """-Wl would split the name at a comma."""
    return ["-Xlinker", "-rpath", "-Xlinker", str(folder)] if "," in str(folder) else [f"-Wl,-rpath,{folder}"]


def _compiler() -> list[str]:
    named = shlex.split(os.environ.get("CC", ""))
    candidates = [named] if named else [["cc"], ["gcc"], ["clang"]]
    for program, *options in candidates:
        if found := shutil.which(program):
            return [str(Path(found).absolute()), *options]
    tried = ", ".join(each[0] for each in candidates)
    raise RunError(f"No C compiler was found (tried {tried}). Install one, or name it in the variable CC.")


def _libpython() -> Path:
    """Conda's Python is linked statically but has one too, so look for the file."""
    name = f"libpython{sysconfig.get_config_var('LDVERSION')}{SUFFIX}"
    folder = Path(sysconfig.get_config_var("LIBDIR") or sys.base_prefix)
    for path in (folder / name, Path(sys.base_prefix, "lib", name)):
        if path.exists():
            return path
    raise RunError(
        f"{sys.executable} has no shared library: {name} is not in {folder}. "
        "Install Python's development package (python3-dev), or use a Python configured with --enable-shared."
    )


def _includes() -> list[str]:
    paths = sysconfig.get_paths()
    if not Path(paths["include"], "Python.h").exists():
        raise RunError(f"Python.h is not in {paths['include']}. Install Python's development package (python3-dev).")
    return [f"-I{folder}" for folder in (HOME, paths["include"], paths["platinclude"])]


def _compile(command: list[str], folder: Path) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise RunError(
            f"The C compiler failed. Name another in the variable CC.\n{shlex.join(command)}\n{result.stderr}"
        )
