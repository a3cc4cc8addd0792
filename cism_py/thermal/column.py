"""One backward-Euler step of the heat equation in each column (Lipscomb et al. 2019, Eqs. 38–57).

A column holds the surface temperature at index 0, its layers at 1…n, and the bed temperature at n + 1.
"""

from typing import NamedTuple

import numpy as np

from cism_py.geometry import floats
from cism_py.kernels import (
    Booleans,
    Columns,
    Flags,
    Floats,
    Integers,
    Lanes,
    Thread,
    any_lane,
    columns,
    formula,
    kernel,
    maximum,
    minimum,
    portion,
    scratch,
    strip,
    where,
)
from cism_py.thermal.melting_point import melting_point, ocean_freezing_point
from cism_py.thermal.properties import CONDUCTIVITY, Ice

COLDEST = -100.0  # °C; anything colder means bad input or an unstable run


class Surroundings(NamedTuple):
    """The fields that a step reads."""

    thickness: Floats
    bed: Floats
    sea_level: float
    air_temperature: Floats
    geothermal_flux: Floats
    friction_heat: Floats
    basal_water: Floats
    dissipation: Floats


def layer_table(sigma: Floats, fraction: Floats) -> Floats:
    """Rows of σ, Δσ, and a and b of Eq. 53, for each point of a column. The skins have only σ."""
    gaps = np.diff(sigma)
    layers = np.column_stack([fraction, 1 / (gaps[:-1] * fraction), 1 / (gaps[1:] * fraction)])
    return np.column_stack([sigma, np.pad(layers, ((1, 1), (0, 0)))])


SIGMA, FRACTION, _ABOVE, _BELOW = range(4)


@kernel
def conduct(
    thread: Thread,
    strips: Integers,
    ice: Ice,
    layers: Floats,
    surroundings: Surroundings,
    ice_limit: float,
    step: float,
    results: tuple[Floats, Floats, Booleans],
) -> None:
    """Update the temperature, the melt rate and the mask of failed columns."""
    thickness, bed, sea_level, air, geothermal, friction, water, dissipation = surroundings
    temperature, points = results[0], len(layers)
    column = scratch(points)
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h, surface = thickness[j, i], minimum(air[j, i], 0.0)
        solved, rate = h > ice_limit, 0.0 * surface
        if any_lane(solved):
            column[0, columns(0)] = surface
            for k in range(1, points - 1):
                column[k, columns(0)] = temperature[k, j, i] + step * dissipation[k - 1, j, i]
            column[points - 1, columns(0)] = temperature[points - 1, j, i]
            afloat = floats(h, bed[j, i], sea_level, ice.density_ratio)
            rate = _step(column, layers, ice, h, afloat, water[j, i] > 0, friction[j, i] - geothermal[j, i], step)
        store(column, solved, surface, rate, results, j, i)


@formula
def store(
    column: Floats,
    solved: Flags,
    surface: Lanes,
    rate: Lanes,
    results: tuple[Floats, Floats, Booleans],
    j: int,
    i: Columns,
) -> None:
    """Columns that were too thin to solve take the surface temperature."""
    temperature, melt, failed = results
    melt[j, i] = where(solved, rate, 0.0)
    sound = abs(melt[j, i]) < np.inf
    for k in range(len(column)):
        temperature[k, j, i] = where(solved, column[k, columns(0)], surface)
        sound &= temperature[k, j, i] >= COLDEST
    failed[j, i] = ~sound


@formula
def _step(
    column: Floats, layers: Floats, ice: Ice, h: Lanes, afloat: Flags, wet: Flags, heat: Lanes, step: float
) -> Lanes:
    """Diffuse a column that receives `heat` W/m² from a grounded bed, and return its melt rate."""
    i, base = columns(0), len(layers) - 1
    melting = melting_point(h, ice.weight)
    thawed = ~afloat & (wet | (column[base, i] >= melting - ice.thawed_threshold))
    resistance = h * (1 - layers[base - 1, SIGMA]) / CONDUCTIVITY
    held_at = where(afloat, ocean_freezing_point(ice.density_ratio * h), melting)
    fourier, uniform = scratch(base), ice.diffusivity * step / (h * h)
    for k in range(base):
        fourier[k, i] = uniform
    diffuse(column, layers, fourier, afloat | thawed, held_at, heat * resistance)

    conducted = (column[base, i] - column[base - 1, i]) / resistance
    rate = where(thawed, (heat - conducted) * ice.melt_per_flux, 0.0)
    rate += _melt_within(column, layers, ice, h) / step
    return settle_bed(column, melting, afloat, thawed & ~wet, rate)


@formula
def settle_bed(column: Floats, melting: Lanes, afloat: Flags, thawed_and_dry: Flags, rate: Lanes) -> Lanes:
    """Cap a grounded bed at its melting point, and return the melt rate that remains."""
    i, base = columns(0), len(column) - 1
    # With no water to freeze, the bed cools instead, and is under the flux condition in the next step.
    refreezes = thawed_and_dry & (rate < 0)
    grounded_base = where(refreezes, column[base - 1, i], minimum(column[base, i], melting))
    column[base, i] = where(afloat, column[base, i], grounded_base)
    return where(refreezes, 0.0, rate)


@formula
def diffuse(column: Floats, layers: Floats, fourier: Floats, held: Flags, held_at: Lanes, jump: Lanes) -> None:
    """Solve Eq. 54 in place. The bed is at `held_at` where `held`, elsewhere `jump` above the lowest layer (Eq. 57).

    `fourier` is the diffusivity times Δt/H², below each point.
    """
    i, base = columns(0), len(layers) - 1
    # Elimination from the top leaves T[k] = column[k] + coupling[k]·T[k + 1].
    coupling = scratch(base)
    coupling[0, i] = 0.0
    for k in range(1, base):
        alpha, beta = fourier[k - 1, i] * layers[k, _ABOVE], fourier[k, i] * layers[k, _BELOW]
        scale = 1 / (1 + alpha * (1 - coupling[k - 1, i]) + beta)
        column[k, i] = (column[k, i] + alpha * column[k - 1, i]) * scale
        coupling[k, i] = beta * scale
    column[base, i] = where(held, held_at, (column[base - 1, i] + jump) / (1 - coupling[base - 1, i]))
    for k in range(base - 1, 0, -1):
        column[k, i] += coupling[k, i] * column[k + 1, i]


@formula
def _melt_within(column: Floats, layers: Floats, ice: Ice, h: Lanes) -> Lanes:
    """Cool the layers to their melting points, and return the thickness of ice that this heat melts."""
    i = columns(0)
    excess = 0.0 * h
    for k in range(1, len(layers) - 1):
        melting = melting_point(h * layers[k, SIGMA], ice.weight)
        excess += maximum(column[k, i] - melting, 0.0) * layers[k, FRACTION]
        column[k, i] = minimum(column[k, i], melting)
    return excess * h * ice.melt_per_kelvin
