"""∂H/∂t = ∇·(D∇s) + a − M, by three implicit schemes.

Each finds the thickness that crosses every edge, and then moves exactly that: mass does not depend on the solver.
"""

from typing import NamedTuple

import numpy as np

from cism_py.config import Settings
from cism_py.config.mass import Evolution
from cism_py.glide.diffusion import Diffusion, convergence
from cism_py.glide.flow import Flow
from cism_py.glide.frame import Frame
from cism_py.kernels import Booleans, Floats, Integers, Thread, kernel, maximum, minimum, portion, strip, where
from cism_py.state import Grid, Process, State

SETTLED = 0.002  # m: the iterated scheme stops once no cell changes by more
MOST_ITERATIONS = 50
_ENTRIES = (State.smb_received, State.smb_applied, State.melt_applied, State.outflow, State.imposed)


class _Supply(NamedTuple):
    """Rates, and the years for which each acts."""

    balance: Floats
    years: float
    melt: Floats
    melt_years: float


class Thickness(Process):
    """Also sets the velocity: of the new geometry under the iterated scheme, and of the old under the others."""

    writes = (State.thickness, State.unconverged_solves, *_ENTRIES, *Flow.writes)
    reads = (State.surface_mass_balance, State.grounded_melt, *Flow.reads, *writes)

    def __init__(self, settings: Settings, grid: Grid) -> None:
        super().__init__(settings, grid)
        self._flow, self._frame = Flow(settings, grid), Frame(settings, grid)
        self._diffusion = Diffusion(self._frame, grid)
        self._conductance, self._transfer, self._explicit = (grid.zeros(2) for _ in range(3))
        self._change = grid.zeros()

    def start(self, state: State) -> None:
        self._frame.wrap_thickness(state)

    def advance(self, state: State, step: float) -> None:
        scheme, flow = self.settings.transport.evolution, self._flow
        self._frame.wrap_thickness(state)
        flow.integrate_rate_factor(state)
        shape = flow.set_diffusivity(state, state.thickness)
        if scheme is Evolution.ADI:
            self._alternate(state, step)
        else:
            self._diffuse(state, step)
        if scheme is Evolution.ITERATED_DIFFUSION:
            shape = flow.set_diffusivity(state, state.thickness)
        flow.set_velocity(state, shape)

    def _diffuse(self, state: State, step: float) -> None:
        """ΔH/Δt = ½Λ[D*]Hⁿ⁺¹ + ½Λ[Dⁿ]Hⁿ + Λ[Dⁿ]lⁿ + a − M, with l the base and Λ[D]q = ∇·(D∇q)."""
        diffusion, old, supply = self._diffusion, state.thickness, self._supply(state, step)
        diffusion.conductance(state.diffusivity, step / 2, self._conductance)
        self._explicit[...] = self._change[...] = 0.0
        diffusion.add_transfer(self._conductance, 2 * self._flow.vertices.surface - old, self._explicit)
        self._solve(old, supply)
        if self.settings.transport.evolution is Evolution.ITERATED_DIFFUSION:
            self._iterate(state, supply)
        self._move(state, supply)

    def _iterate(self, state: State, supply: _Supply) -> None:
        """D* follows the latest Hⁿ⁺¹."""
        previous, latest = state.thickness, np.maximum(state.thickness + self._change, 0.0)
        iterations = 1
        while np.abs(latest - previous)[self._frame.inner].max() > SETTLED:
            if iterations == MOST_ITERATIONS:
                state.unconverged_solves[...] += 1
                return
            self._flow.set_diffusivity(state, latest)
            self._diffusion.conductance(state.diffusivity, supply.years / 2, self._conductance)
            self._solve(state.thickness, supply)
            previous, latest = latest, np.maximum(state.thickness + self._change, 0.0)
            iterations += 1

    def _alternate(self, state: State, step: float) -> None:
        """Half a step that is implicit in x, then one in y. Across each, the fluxes are those of the last step."""
        diffusion, grid, supply = self._diffusion, self.grid, self._supply(state, step / 2)
        base = self._flow.vertices.surface - state.thickness
        factors = step / 4 / grid.dx, step / 4 / grid.dy
        for along in (0, 1):
            diffusion.conductance(state.diffusivity, step / 2, self._conductance)
            diffusion.on_edges(state.flux_x, state.flux_y, factors, self._explicit)
            self._conductance[1 - along] = self._explicit[along] = self._change[...] = 0.0
            diffusion.add_transfer(self._conductance, base, self._explicit)
            self._solve(state.thickness, supply)
            self._move(state, supply)
        state.outflow += np.where(self._frame.fixed, state.thickness, 0.0)
        state.thickness[self._frame.fixed] = 0.0
        self._frame.wrap_thickness(state)

    def _supply(self, state: State, years: float) -> _Supply:
        melt_years = years if self.settings.mass_balance.apply_basal_melt else 0.0
        return _Supply(state.surface_mass_balance, years, state.grounded_melt, melt_years)

    def _solve(self, old: Floats, supply: _Supply) -> None:
        """Set the change of thickness and the transfer: the explicit one, and what the conductance does to Hⁿ⁺¹."""
        diffusion, conductance, transfer = self._diffusion, self._conductance, self._transfer
        transfer[...] = self._explicit
        diffusion.add_transfer(conductance, old, transfer)
        source = supply.years * supply.balance - supply.melt_years * supply.melt
        diffusion.solve(conductance, transfer, source, self._change)
        diffusion.add_transfer(conductance, self._change, transfer)

    def _move(self, state: State, supply: _Supply) -> None:
        cells, entries = (self._frame.inner, self._frame.fixed), tuple(state[field] for field in _ENTRIES)
        _move(self.grid.strips(), cells, self._transfer, supply, state.thickness, entries)
        np.add(state.smb_received, supply.years * supply.balance, out=state.smb_received, where=self.grid.interior)
        self._frame.wrap_thickness(state)


@kernel
def _move(
    thread: Thread,
    strips: Integers,
    cells: tuple[Booleans, Booleans],
    transfer: Floats,
    supply: _Supply,
    thickness: Floats,
    entries: tuple[Floats, ...],
) -> None:
    """Melt takes no more than is there. A cell that flow has overdrawn is filled up to zero, which is imposed."""
    _, applied, melted, outflow, imposed = entries
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        inner, arrived = cells[0][j, i], convergence(transfer, j, i)
        flowed = thickness[j, i] + where(inner, arrived, 0.0)
        gain = where(inner, maximum(supply.years * supply.balance[j, i], -maximum(flowed, 0.0)), 0.0)
        between = flowed + gain
        after = between - where(inner, minimum(supply.melt_years * supply.melt[j, i], maximum(between, 0.0)), 0.0)
        thickness[j, i] = maximum(after, 0.0)
        applied[j, i] += between - flowed
        melted[j, i] += between - after
        # The frame keeps its thickness: what it gets is lost, and what it gives is made good.
        at_frame = where(cells[1][j, i], arrived, 0.0)
        outflow[j, i] += maximum(at_frame, 0.0)
        imposed[j, i] += (thickness[j, i] - after) + maximum(-at_frame, 0.0)
