"""The library's C source. The header is the one list of its functions."""

import hashlib
import os
import re
import site
import sys
from pathlib import Path

HOME = Path(__file__).parent
HEADER = HOME / "cism_bmi.h"


def prototypes() -> dict[str, str]:
    """The parameters of each function that Python serves, by its name without the prefix."""
    return dict(re.findall(r"^int cism_bmi_(\w+)\(([^)]*)\);", HEADER.read_text(), re.MULTILINE))


def fingerprint() -> str:
    """Tells whether a library was built for the functions of this installation."""
    return hashlib.sha256(repr(prototypes()).encode()).hexdigest()


def write_source(path: Path, libpython: Path) -> None:
    from cffi import FFI

    builder = FFI()
    builder.cdef("typedef struct cism_bmi cism_bmi; int cism_bmi_fail(const char *); void cannot_start(const char *);")
    parts = [_environment(libpython), (HOME / "runtime.c").read_text()]
    for name, parameters in prototypes().items():
        builder.cdef(f'extern "Python" int python_{name}({parameters});')
        arguments = ", ".join(re.findall(r"(\w+)(?:,|$)", parameters))
        parts.append(f"static int python_{name}({parameters});")
        parts.append(f"int cism_bmi_{name}({parameters}) {{ GUARDED(python_{name}({arguments})); }}")
    builder.set_source("_cism_bmi", "\n".join(parts), compiler_verbose=False)
    builder.embedding_init_code(
        "from _cism_bmi import ffi, lib\n"
        "from coupler.native.interface import serve\n"
        f"serve(ffi, lib, {fingerprint()!r})\n"
    )
    builder.emit_c_code(str(path))


def _environment(libpython: Path) -> str:
    """Where the running Python and its packages are. The folder of the running script is no part of that."""
    folders = sys.path if sys.flags.safe_path else sys.path[1:]
    return (
        f"#define BUILD_EXECUTABLE {_literal(sys.executable)}\n"
        f"#define BUILD_LIBPYTHON {_literal(libpython.resolve())}\n"
        f"#define BUILD_USER_SITE {int(bool(site.ENABLE_USER_SITE))}\n"
        f"static const char *const BUILD_PATH[] = {{{', '.join(map(_literal, folders))}, NULL}};\n"
    )


def _literal(path: str | Path) -> str:
    """In octal, so that no character of a path means anything to C."""
    return '"' + "".join(f"\\{byte:03o}" for byte in os.fsencode(path)) + '"'
