"""One run of the harness, in a process and a folder of its own: `python -m coupler.harness.trial PLAN`."""

import hashlib
import json
import sys
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from cism_py.cli.session import Session, run_session
from coupler.coupled_run import CoupledRun
from coupler.description import ComponentEntry, read_description
from coupler.harness.launch import RESULT


class Trial(CoupledRun):
    """Notes a digest of what each component shows after each step, and the worst year of each budget."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.trace: list[tuple[str, str, str, str]] = []
        self.leaks: dict[str, dict[str, tuple[float, float, str]]] = {"components": {}, "links": {}}
        self._booked: dict[tuple[str, str], tuple[float, float]] = {}

    @property
    def date(self) -> str:
        return self.description.calendar.format(self.time)

    def step(self, entry: ComponentEntry) -> None:
        super().step(entry)
        member, date = self.members[entry.name], self.date
        sent = {link.entry.source.variable: None for link in self.links if link.entry.source.component == entry.name}
        shown = [name for name, port in member.ports.items() if port.is_output]
        for name in sent if entry.name in self.ice_sheets else shown:  # An ice sheet's files say the rest.
            self.trace.append((date, entry.name, name, hashlib.sha256(member.read(name).tobytes()).hexdigest()[:16]))

    def audit(self, year: float) -> None:
        """Keep the largest residual as a share of the mass exchanged in its year, with its kilograms and date."""
        for (kind, name), now in self._accounts():
            residual, gross = np.subtract(now, self._booked.get((kind, name), (0.0, 0.0))).tolist()
            self._booked[kind, name] = now
            # Running totals carry round-off, which is all that a year without exchanges would show.
            scale = max(abs(gross), 1e-3 * now[1])
            share = abs(residual) / scale if scale else 1.0 if residual else 0.0
            if not share < self.leaks[kind].get(name, (0.0,))[0]:
                self.leaks[kind][name] = share, residual, self.date

    def _accounts(self) -> Iterator[tuple[tuple[str, str], tuple[float, float]]]:
        budget = self.budget()
        for name, component in budget.components.items():
            yield ("components", f"the component {name}"), (component.residual, component.gross)
        for name, link in budget.links.items():
            yield ("links", f"the link {name}"), (link.residual, link.gross + abs(link.sent))
        if budget.links:
            yield ("links", "the whole system"), (budget.residual, budget.gross + abs(budget.in_transit))

    def regridding_errors(self) -> dict[str, float]:
        """How far from 1 each regridding link takes a field of ones, in the cells that it covers."""
        regridders = {str(link.entry): link.transfer.regridder for link in self.links if link.transfer.regridder}
        for name, ice in self.ice_sheets.items():
            regridders |= {f"{name}, {purpose}": each for purpose, each in ice.regridders().items()}
        return {
            name: float(np.max(np.abs(each(np.ones(each.source_shape)) - 1), where=each.covered, initial=0.0))
            for name, each in regridders.items()
        }


def run_trial(session: Session, plan: dict[str, Any]) -> None:
    description = read_description(Path(plan["path"])).without(plan.get("without", ()))
    start_year = plan.get("start_year", description.start_year)
    description = replace(description, years=Fraction(plan["years"]), start_year=start_year)
    with Trial(description, communicator=session.communicator, restart=True, home=Path(plan["home"])) as run:
        run.run(run.start_year + Fraction(plan.get("stop", plan["years"])), on_year=run.audit)
    files = {name: [str(path) for path in ice.netcdf_files] for name, ice in run.ice_sheets.items()}
    result = {"trace": run.trace, "date": run.date, "start_year": run.start_year, "files": files, "leaks": run.leaks}
    if session.communicator.is_root:
        RESULT.write_text(json.dumps(result | {"regridding": run.regridding_errors()}))


if __name__ == "__main__":
    with run_session() as this_session:
        run_trial(this_session, json.loads(sys.argv[1]))
