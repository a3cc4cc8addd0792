"""The tests. Each compares with one unbroken run on one rank, or reads what that run measured."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from coupler.description import RunDescription
from coupler.harness.comparing import file_difference, final_difference, trace_difference
from coupler.harness.launch import Launcher, Outcome, why_no_ranks
from forcing.errors import RunError

PASS, FAIL, SKIP = "pass", "FAIL", "skipped"
LEAK_LIMIT = 1e-11  # of the mass exchanged in a year
CONSTANT_LIMIT = 1e-10


class Row(NamedTuple):
    test: str
    verdict: str
    detail: str


def all_checks(run: RunDescription, launch: Launcher, reference: Outcome, ranks: int) -> Iterator[Row]:
    yield from _restarts(launch, reference)
    yield _guarded(f"Same bits on 1 and {ranks} ranks", partial(_ranks, launch, reference, ranks))
    yield _budget("Mass budget of each component", reference.leaks["components"], "no component keeps books")
    yield _budget("Water budget of links and system", reference.leaks["links"], "no link carries mass")
    yield _constants(reference.regridding)
    if len(reference.files) < 2:
        yield Row("Ice sheets are independent", SKIP, "there are fewer than two")
        return
    for name in reference.files:
        yield _guarded(f"Independence of {name}", partial(_alone, run, launch, reference, name))


def _guarded(test: str, check: Callable[[], tuple[str, str]]) -> Row:
    try:
        return Row(test, *check())
    except RunError as error:
        return Row(test, FAIL, str(error))


def _verdict(difference: str | None, success: str) -> tuple[str, str]:
    return (FAIL, difference) if difference else (PASS, success)


def _restarts(launch: Launcher, reference: Outcome) -> Iterator[Row]:
    """One run is stopped after its first exchange, at a year's end, and in the middle of its last year."""
    years = launch.years
    points = {"after the first exchange": Fraction(1, 10**9), "at a year's end": Fraction(1)}
    points["in mid-year"] = math.floor(years - Fraction(3, 5)) + Fraction(1, 2) if years > Fraction(3, 5) else years / 2
    stops = sorted((stop, label) for label, stop in points.items() if stop < years)
    earlier = None
    for (stop, label), following in zip(stops, [*(stop for stop, _ in stops[1:]), years], strict=True):
        try:
            earlier = earlier or launch("pieces", stop=str(stop))
            piece = launch("pieces", stop=str(following))
        except RunError as error:
            yield Row(f"Exact restart {label}", FAIL, str(error))
            return
        difference = trace_difference(reference, piece)
        difference = difference or (final_difference(reference, piece) if following == years else None)
        if piece.date == earlier.date and not difference:
            yield Row(f"Exact restart {label}", SKIP, "no exchange falls between this stop and the next")
        else:
            yield Row(f"Exact restart {label}", *_verdict(difference, f"from {earlier.date} to {piece.date}"))
        if difference:  # Later pieces would only inherit it.
            return
        earlier = piece


def _ranks(launch: Launcher, reference: Outcome, ranks: int) -> tuple[str, str]:
    if reason := why_no_ranks():
        return SKIP, reason
    trial = launch("ranks", ranks)
    return _verdict(trace_difference(reference, trial) or final_difference(reference, trial), "all fields and files")


def _budget(test: str, leaks: dict[str, tuple[float, float, str]], why_none: str) -> Row:
    if not leaks:
        return Row(test, SKIP, why_none)
    faults = [
        f"{name} {'makes' if mass < 0 else 'loses'} {abs(mass):.3g} kg in the year to {date} ({share:.0e} of its gross)"
        for name, (share, mass, date) in leaks.items()
        if not share <= LEAK_LIMIT
    ]
    worst = max(share for share, _, _ in leaks.values())
    return Row(test, *_verdict("; ".join(faults), f"at most {worst:.1e} of a year's exchange"))


def _constants(errors: dict[str, float]) -> Row:
    test = "Regridding preserves constants"
    if not errors:
        return Row(test, SKIP, "nothing is regridded")
    faults = [f"{name} is off by {error:.1e}" for name, error in errors.items() if not error <= CONSTANT_LIMIT]
    return Row(test, *_verdict("; ".join(faults), f"to {max(errors.values()):.1e} in {len(errors)} mappings"))


def _alone(run: RunDescription, launch: Launcher, reference: Outcome, name: str) -> tuple[str, str]:
    others = [each for each in reference.files if each != name]
    trial = launch(f"only-{name}", without=others, start_year=reference.start_year)
    difference = trace_difference(reference, trial, name) or file_difference(reference, trial, [name])
    if difference and not _upstream(run, name).isdisjoint(others):
        return SKIP, "links lead to it from another ice sheet, which changes it"
    return _verdict(difference, f"the same bits without {', '.join(others)}")


def _upstream(run: RunDescription, name: str) -> set[str]:
    found = {name}
    for _ in run.components:
        found |= {link.source.component for link in run.links if link.destination.component in found}
    return found
