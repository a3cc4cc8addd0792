from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from forcing import InputError
from forcing.regrid.grids import LonLatGrid
from forcing.regrid.make import make_regridder
from tests.forcing.grids import ESMF_FILES, esmf_case, gaussian, mismatch, noise, on_map, regular

needs_esmpy = pytest.mark.skipif(not find_spec("esmpy"), reason="needs esmpy, which is on conda-forge but not on PyPI")

PAIRS = {
    "gaussian to a pole": (gaussian(12), on_map(9, 3e5)),
    "a pole to the globe": (on_map(9, 7e5), regular(10)),
    "centres on the poles": (LonLatGrid(np.arange(-180, 181, 20), np.arange(90, -91, -15)), regular(10)),
    "one hemisphere": (LonLatGrid(np.arange(0, 360, 10), np.arange(25, 90, 10), transposed=True), gaussian(31)),
    "date line": (LonLatGrid([160, 170, 180, -170], [50, 60, 70]), on_map(9, 3e5, 180, 60)),
    "masks": (regular(15, mask=noise(regular(15)) > 0.3), regular(20, mask=noise(regular(20)) < 0.8)),
}


@needs_esmpy
@pytest.mark.parametrize("name", ESMF_FILES)
def test_esmpy_is_the_default_and_agrees_with_the_offline_generator(reference_data, name):
    source, destination, method, expected = esmf_case(reference_data, name)
    regridder, origin = make_regridder(source, destination, method)
    assert origin == "esmpy"
    assert mismatch(regridder, expected, noise(source)) < 1e-11
    assert make_regridder(source, destination, method)[1] == "esmpy (cached)"
    assert not list(Path().iterdir())


@needs_esmpy
@pytest.mark.parametrize("method", ["bilinear", "conservative"])
@pytest.mark.parametrize("grids", PAIRS.values(), ids=PAIRS)
def test_esmpy_and_the_builtin_generator_agree(grids, method):
    theirs, ours = (make_regridder(*grids, method, choice)[0] for choice in ("esmpy", "builtin"))
    assert mismatch(ours, theirs, noise(grids[0])) < 1e-8
    assert_allclose(ours.destination_fraction, theirs.destination_fraction, atol=1e-10)


@needs_esmpy
def test_an_esmpy_that_cannot_load_gives_way_and_says_so(monkeypatch):
    monkeypatch.setenv("ESMFMKFILE", "absent.mk")
    assert make_regridder(*PAIRS["date line"], "bilinear")[1].startswith("the built-in generator, because esmpy failed")
    with pytest.raises(InputError, match="esmpy failed"):
        make_regridder(*PAIRS["date line"], "bilinear", "esmpy")


@pytest.mark.skipif(bool(find_spec("esmpy")), reason="esmpy is installed")
def test_without_esmpy_the_default_is_builtin():
    assert make_regridder(*PAIRS["date line"], "bilinear")[1] == "the built-in generator"
    with pytest.raises(InputError, match="esmpy is not installed"):
        make_regridder(*PAIRS["date line"], "bilinear", "esmpy")
