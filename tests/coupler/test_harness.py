from fractions import Fraction
from pathlib import Path

import yaml

from coupler import transfer
from coupler.coupled_run import CoupledRun
from coupler.harness import launch
from coupler.harness.checks import FAIL, SKIP, _constants, _ranks
from coupler.harness.trial import Trial
from forcing.regrid.make import make_regridder
from forcing.regrid.weights import Regridder
from tests.coupler.toys import WATER, WIDE, bucket, describe
from tests.glint.climates import glint_config
from tests.io.runs import write_input
from tests.launch import cism_py


def harness(*arguments):
    """The exit status, and the table as {test: (verdict, detail)}."""
    done = cism_py("harness", "run.yaml", *arguments, check=False)
    rows = done.stdout.partition("Detail\n")[2].splitlines()
    return done.returncode, {row[:40].strip(): (row[40:49].strip(), row[49:]) for row in rows}


def test_it_names_a_leak_and_forgotten_state():
    describe(sky=bucket("sky", state=[WATER]), sea=bucket("sea", WIDE | {"keeps": 1 - 1e-9}))
    status, table = harness("--years", "1")
    assert status == 1
    assert table["Exact restart after the first exchange"] == (
        FAIL,
        "sky differs first, on 0001-03-01, in water, count, rain",
    )
    verdict, detail = table["Mass budget of each component"]
    assert verdict == FAIL
    assert detail.startswith("the component sea loses")
    assert "sky" not in detail
    assert "the link" not in table["Water budget of links and system"][1]
    assert table["Same bits on 1 and 2 ranks"][0] != FAIL
    assert not Path("run.restart").exists()


def test_weights_that_do_not_preserve_constants_are_named(monkeypatch):
    def faulty(*arguments):
        arrays = make_regridder(*arguments)[0].to_arrays()
        return Regridder.from_arrays(arrays | {"weights": arrays["weights"] * (1 + 1e-7)}), "a test"

    monkeypatch.setattr(transfer, "make_regridder", faulty)
    with Trial(describe([{"from": "sea.level", "to": "sky"}])) as run:
        assert _constants(run.regridding_errors())[1:] == (FAIL, "sea.level -> sky is off by 1.0e-07")


def test_ranks_are_skipped_without_mpiexec(monkeypatch):
    monkeypatch.setattr(launch, "find_mpiexec", lambda: None)
    assert _ranks(None, None, 2) == (SKIP, "mpiexec is not on the PATH")


def test_a_trial_writes_only_to_its_own_folder(monkeypatch):
    home = Path.cwd()
    write_input()
    Path("configs").mkdir()
    config = glint_config(
        output={"name": str(home / "results.nc")}, CF_restart={"name": "../r.nc", "variables": "restart"}
    )
    del config["GLINT climate"]
    Path("configs/ice.yaml").write_text(yaml.safe_dump(config))
    path = describe(more={"ice": {"model": "glad:BmiGlad", "config": "configs/ice.yaml"}}).absolute()
    Path("scratch").mkdir()
    monkeypatch.chdir("scratch")
    with CoupledRun(path, home=home) as run:
        run.run(Fraction(1, 2))
    assert [each.name for each in home.glob("*.nc")] == ["in.nc"]
    assert len(list(Path().glob("*.nc"))) == 2
