"""Text for the log: CISM's diagnostic report, and the mass budget."""

from collections.abc import Iterator

import numpy as np

from cism_py.books import MassBudget
from cism_py.config.run import MassRateUnit
from cism_py.io.inputs import own_part
from cism_py.io.snapshot import Snapshot
from cism_py.io.variables import Variables
from cism_py.kernels import Booleans, Floats
from cism_py.state import SECONDS_PER_YEAR, Place, State

GIGATONNE = 1e12  # kg


def budget_rows(budget: MassBudget) -> list[tuple[str, float]]:
    """Labelled terms in gigatonnes, with gains positive."""
    terms = {
        "Surface balance received": budget.smb_received,
        "  of which not applied": budget.smb_unapplied,
        "Surface balance applied": budget.smb_applied,
        "Basal melt": -budget.basal_melt,
        "Calving": -budget.calving,
        "Outflow": -budget.outflow,
        "Thickness imposed": budget.imposed,
        "Change in ice mass": budget.storage_change,
        "Residual": budget.residual,
    }
    return [(label, mass / GIGATONNE + 0.0) for label, mass in terms.items()]


def budget_table(budget: MassBudget) -> str:
    rows = [f"{label:<26}{mass:>18.9g}" for label, mass in budget_rows(budget)]
    return "\n".join([f"{'Mass budget':<26}{'Gt':>18}", *rows])


def diagnostic_report(variables: Variables, time: float) -> str:
    """With CISM's labels, in CISM's order."""
    now = variables.now
    with np.errstate(all="ignore"):  # Halos and padding may hold anything.
        lines = [*_totals(variables), *_extremes(now), *_column(now)]
    return "\n".join([f"Diagnostic output, time = {time:.8f}", *lines])


def _line(label: str, value: float, *indices: int) -> str:
    return f"{label:<25}{value + 0.0:>24.16g}" + "".join(f"{index:>6}" for index in indices)


def _totals(variables: Variables) -> Iterator[str]:
    now, state = variables.now, variables.now.state

    def total(name: str) -> float:
        return float(variables.values(variables.find(name, "report")))

    area, volume = total("iarea"), total("ivol")
    if State.temperature in state:
        warmth = now.total(state.thickness * now.layer_sum(state.temperature[1:-1]), now.counted)
    else:
        warmth = now.total(state.thickness * now.depth_mean(state.glide_temperature), now.counted)
    yield _line("Total ice area (km^2)", area / 1e6)
    yield _line("Grounded ice area (km^2)", total("iareag") / 1e6)
    yield _line("Floating ice area (km^2)", total("iareaf") / 1e6)
    yield _line("Total ice volume (km^3)", volume / 1e9)
    yield _line("Total ice mass (kg)", total("imass"))
    yield _line("Mass above flotation (kg)", total("imass_above_flotation"))
    yield _line("Total ice energy (J)", now.ice_density * now.settings.constants.heat_capacity * warmth)
    in_gigatonnes = now.settings.time.mass_rate_unit is MassRateUnit.GT_PER_YEAR
    unit, scale = ("(Gt/y)", SECONDS_PER_YEAR / GIGATONNE) if in_gigatonnes else ("(kg/s)", 1.0)
    for label, rate in (
        ("Total SMB flux", total("total_smb_flux")),
        ("Total BMB flux", total("total_bmb_flux")),
        ("Total calving flux", total("total_calving_flux")),
        ("Total dmass/dt", now.total(now.flux(state.thickness_change))),
        ("dmass/dt error", float(state.step_residual / state.step_length) / SECONDS_PER_YEAR),
    ):
        yield _line(f"{label} {unit}", rate * scale)
    if State.u in state:
        yield _line(f"Total gr line flux {unit}", total("total_gl_flux") * scale)
    yield _line("Mean thickness (m)", volume / area if area else 0.0)
    yield _line("Mean temperature (C)", warmth / volume if volume else 0.0)


def _extremes(now: Snapshot) -> Iterator[str]:
    state = now.state
    yield _line("Max thickness (m), i, j", *_largest(now, state.thickness, now.grid.interior))
    _, temperature = now.temperature  # Level 0 is the surface, as in CISM's Glissade.
    yield _line("Max temperature, i, j, k", *_largest(now, temperature, now.counted))
    coldest, *place = _largest(now, -temperature, now.counted)
    yield _line("Min temperature, i, j, k", -coldest, *place)
    if State.u in state:
        for label, level in (("Max sfc spd (m/yr), i, j", 0), ("Max base spd (m/yr), i, j", -1)):
            yield _line(label, *_largest(now, np.hypot(state.u[level], state.v[level]), now.grid.interior))


def _largest(now: Snapshot, values: Floats, mask: Booleans) -> tuple[float, *tuple[int, ...]]:
    """The largest value in `mask`, with i and j from 1 and any level. The first of equals wins, on any ranks."""
    grid = now.grid
    own = own_part(np.where(mask, values, -np.inf), Place.CELL, grid)
    rows, columns = grid.window(Place.CELL).in_file
    found = []
    if own.size and own.max() > -np.inf:
        *level, j, i = map(int, np.unravel_index(own.argmax(), own.shape))
        found.append((-float(own.max()), level, rows.start + j + 1, columns.start + i + 1))
    candidates = [each for part in grid.communicator.all_gather(found) for each in part]
    negative, level, j, i = min(candidates, default=(0.0, [0] * (values.ndim - 2), 0, 0))
    indices: tuple[int, ...] = (i, j, *level)
    return float(-negative), *indices


def _column(now: Snapshot) -> list[str]:
    grid, time = now.grid, now.settings.time
    here = (grid.row_index == time.diagnostic_j - 1)[:, None] & (grid.column_index == time.diagnostic_i - 1)
    own = [line for j, i in np.argwhere(here & grid.interior) for line in _describe_column(now, j, i)]
    heading = f"Grid point diagnostics: (i,j) = {time.diagnostic_i:6} {time.diagnostic_j:6}"
    return [heading, *(line for lines in grid.communicator.all_gather(own) for line in lines)]


def _describe_column(now: Snapshot, j: int, i: int) -> Iterator[str]:
    state = now.state
    for label, field, sign in (
        ("Upper surface (m)", State.surface, 1),
        ("Thickness (m)", State.thickness, 1),
        ("Bedrock topo (m)", State.bed, 1),
        ("Relaxed bedrock (m)", State.relaxed_bed, 1),
        ("Load deflection (m)", State.deflection, 1),
        ("Sfc mass balance (m/yr)", State.surface_mass_balance, 1),
        ("Basal mass balance (m/yr)", State.grounded_melt, -1),
        ("Basal water depth (m)", State.basal_water, 1),
        ("Basal heat flux (W/m^2)", State.geothermal_flux, 1),
    ):
        if field in state:
            yield _line(label, sign * state[field][j, i])
    if State.u in state:
        sigma, temperature = now.temperature
        speed = np.hypot(state.u[:, j, i], state.v[:, j, i])
        if len(sigma) > len(speed):
            speed = np.concatenate([speed[:1], (speed[:-1] + speed[1:]) / 2, speed[-1:]])
        yield f"{'Sigma':>8}{'Ice speed (m/yr)':>24}{'Ice temperature (C)':>24}"
        for row in zip(sigma, speed, temperature[:, j, i], strict=True):
            yield "{:8.4f}{:24.16g}{:24.16g}".format(*row)
