"""The one way to get a regridder: from esmpy, from the built-in generator or from a weight file."""

from os import PathLike

from forcing.errors import InputError, RunError
from forcing.regrid import cache
from forcing.regrid.bilinear import bilinear_regridder
from forcing.regrid.conservative import conservative_regridder
from forcing.regrid.esmf import esmpy_installation, esmpy_regridder
from forcing.regrid.grids import Grid
from forcing.regrid.weight_files import read_weights
from forcing.regrid.weights import Regridder

METHODS = ("bilinear", "conservative")
GENERATORS = ("auto", "esmpy", "builtin")


def make_regridder(
    source: Grid, destination: Grid, method: str, weights: str | PathLike[str] = "auto"
) -> tuple[Regridder, str]:
    """The regridder, and where it came from in words for a log, such as "the built-in generator (cached)".

    `method` is one of `METHODS`. `weights` is one of `GENERATORS` or the path of an ESMF or SCRIP weight file; `auto`
    is esmpy where that works and the built-in generator elsewhere. Generated weights are cached on disk.

    Nothing is communicated. In a parallel run, call it on one rank and broadcast `to_arrays()`.
    """
    if method not in METHODS:
        raise InputError("regridding", f"the method {method!r} is not known", f"Use {' or '.join(METHODS)}")
    if weights not in GENERATORS:
        return read_weights(weights, source, destination, method), f"the file {weights}"
    installation = None if weights == "builtin" else esmpy_installation()
    failure = "esmpy is not installed"
    if installation:
        try:
            return _generate(source, destination, method, installation)
        except RunError as error:
            failure = str(error)
    if weights == "esmpy":
        raise InputError("regridding", failure, "Install a working esmpy from conda-forge, or choose 'builtin'")
    regridder, origin = _generate(source, destination, method, None)
    return regridder, f"{origin}, because {failure}" if installation else origin


def _generate(source: Grid, destination: Grid, method: str, esmpy: str | None) -> tuple[Regridder, str]:
    origin = "esmpy" if esmpy else "the built-in generator"
    file = cache.cache_file(source, destination, method, esmpy or origin)
    if (regridder := cache.load(file)) is not None:
        return regridder, f"{origin} (cached)"
    if esmpy:
        regridder = esmpy_regridder(source, destination, method)
    elif method == "bilinear":
        regridder = bilinear_regridder(source, destination)
    else:
        regridder = conservative_regridder(source, destination)
    cache.store(file, regridder)
    return regridder, origin
