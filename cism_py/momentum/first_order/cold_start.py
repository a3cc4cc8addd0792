"""A first guess for ice at rest, so that the first viscosity and friction are of the right size."""

import numpy as np

from cism_py.kernels import Booleans, Floats
from cism_py.momentum.means import at_vertices
from cism_py.state import Grid, State

TYPICAL_SLIDING = 10.0  # m/yr
GREATEST_STRESS = 2e5  # Pa: steeper ice hangs from its neighbours


def shallow_ice_guess(grid: Grid, state: State, free: Booleans, flow: Floats) -> None:
    """Grounded ice slides slowly down its surface slope, and shears at the rate u_z = 2A (τ_d σ)³."""
    driving = np.array([state.driving_stress_x, state.driving_stress_y])
    with np.errstate(all="ignore"):  # The padding may hold anything.
        stress = np.sqrt(driving[0] * driving[0] + driving[1] * driving[1])
        downhill = np.where((stress > 0) & (state.grounded_fraction > 0), driving / stress, 0.0)
        speed = TYPICAL_SLIDING * free[-2:].any(axis=0)
        for k in reversed(range(len(grid.sigma))):
            if k < len(grid.layer_sigma):
                ratio = np.minimum(stress, GREATEST_STRESS) / at_vertices(state.hardness[k], state.active)
                depth = state.vertex_thickness * (grid.layer_sigma[k] ** 3 * grid.layer_fraction[k])
                speed = speed + 2 * ratio * ratio * ratio * depth
            np.copyto(flow[2 * k : 2 * k + 2], speed * downhill, where=free[2 * k : 2 * k + 2])
