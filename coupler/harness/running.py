"""What `harness` does."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cism_py.cli.session import Session
from coupler.description import parse_years, read_description
from coupler.harness.checks import FAIL, all_checks
from coupler.harness.launch import Launcher
from forcing.errors import InputError, RunError


def run_harness(session: Session, path: Path, years: str | None, ranks: int) -> None:
    if session.communicator.size > 1:
        raise InputError("harness", "it starts its own ranks", "Run it without mpiexec, and choose with --ranks")
    run = read_description(path)
    try:
        length = run.years if years is None else parse_years(years)
    except ValueError as error:
        raise InputError("--years", f"{years!r} is not a length", str(error)) from None
    session.say(f"{path}: {float(length):g} years, several times over")
    failures = []
    with TemporaryDirectory(prefix="cism-harness-") as scratch:
        launch = Launcher(path, length, Path(scratch))
        reference = launch("reference")
        session.say(f"\n{'Test':<40}{'Result':<9}Detail")
        for test, verdict, detail in all_checks(run, launch, reference, ranks):
            session.say(f"{test:<39} {verdict:<9}{detail}")
            failures += [test] * (verdict == FAIL)
    if failures:
        raise RunError(f"{path} failed: {'; '.join(failures)}.")
    session.say("\nNo test failed.")
