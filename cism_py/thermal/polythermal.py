"""One backward-Euler step of enthalpy in each column, laid out as in `column`. Enthalpy is in kelvin: E/(ρi c)."""

from cism_py.geometry import floats
from cism_py.kernels import (
    Booleans,
    Flags,
    Floats,
    Integers,
    Lanes,
    Thread,
    any_lane,
    clip,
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
from cism_py.thermal.column import FRACTION, SIGMA, Surroundings, diffuse, settle_bed, store
from cism_py.thermal.enthalpy import scaled_enthalpy, water_fraction
from cism_py.thermal.melting_point import melting_point, ocean_freezing_point
from cism_py.thermal.properties import CONDUCTIVITY, Ice

MOST_WATER = 0.01  # any more drains to the bed
TEMPERATE_DIFFUSIVITY = 0.01  # as a share of that of cold ice


@kernel
def conduct_enthalpy(
    thread: Thread,
    strips: Integers,
    ice: Ice,
    layers: Floats,
    surroundings: Surroundings,
    ice_limit: float,
    step: float,
    results: tuple[Floats, Floats, Booleans],
    water: Floats,
) -> None:
    """Like `column.conduct`, and updates the water fraction too."""
    thickness, bed, sea_level, air, geothermal, friction, basal_water, dissipation = surroundings
    temperature, base, c = results[0], len(layers) - 1, columns(0)
    column, omega, fourier = scratch(base + 1), scratch(base + 1), scratch(base)
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h, surface = thickness[j, i], minimum(air[j, i], 0.0)
        solved, rate = h > ice_limit, 0.0 * surface
        if any_lane(solved):
            column[0, c], column[base, c], omega[0, c], omega[base, c] = surface, temperature[base, j, i], 0.0, 0.0
            for k in range(1, base):
                column[k, c], omega[k, c] = temperature[k, j, i], water[k - 1, j, i]
            _to_enthalpy(column, omega, layers, ice, h, ice.diffusivity * step / (h * h), fourier)
            lowest_melting = melting_point(h * layers[base - 1, SIGMA], ice.weight)
            temperate = column[base - 1, c] >= lowest_melting - ice.thawed_threshold
            for k in range(1, base):
                column[k, c] += step * dissipation[k - 1, j, i]
            at_bed = floats(h, bed[j, i], sea_level, ice.density_ratio), basal_water[j, i] > 0, temperate
            rate, thawed = _diffuse(column, fourier, layers, ice, h, at_bed, friction[j, i] - geothermal[j, i])
            rate += _drain(column, omega, layers, ice, h) / step
            rate = settle_bed(column, melting_point(h, ice.weight), at_bed[0], thawed & ~at_bed[1], rate)
        for k in range(1, base):
            water[k - 1, j, i] = where(solved, omega[k, c], 0.0)
        store(column, solved, surface, rate, results, j, i)


@formula
def _to_enthalpy(
    column: Floats, omega: Floats, layers: Floats, ice: Ice, h: Lanes, cold: Lanes, fourier: Floats
) -> None:
    """Convert a column of temperatures. Each gap diffuses as cold ice for the sensible share of its difference."""
    c = columns(0)
    sensible_above = column[0, c]
    for k in range(1, len(layers)):
        sensible, melting = (1 - omega[k, c]) * column[k, c], melting_point(h * layers[k, SIGMA], ice.weight)
        column[k, c] = scaled_enthalpy(column[k, c], omega[k, c], melting, ice)
        difference = column[k, c] - column[k - 1, c]
        share = where(difference != 0, clip((sensible - sensible_above) / difference, 0.0, 1.0), 0.0)
        share = where(omega[k - 1, c] + omega[k, c] > 0, share, 1.0)
        fourier[k - 1, c] = cold * (share + (1 - share) * TEMPERATE_DIFFUSIVITY)
        sensible_above = sensible


@formula
def _diffuse(
    column: Floats, fourier: Floats, layers: Floats, ice: Ice, h: Lanes, at_bed: tuple[Flags, Flags, Flags], heat: Lanes
) -> tuple[Lanes, Flags]:
    """Return the melt rate at a bed that receives `heat` W/m², and whether that bed is thawed.

    A thawed bed conducts nothing into temperate ice, and is at the melting point under cold ice.
    """
    afloat, wet, temperate = at_bed
    c, base = columns(0), len(layers) - 1
    melting = melting_point(h, ice.weight)
    insulated = ~afloat & temperate
    thawed = ~afloat & (temperate | wet | (column[base, c] >= melting - ice.thawed_threshold))
    resistance = h * (1 - layers[base - 1, SIGMA]) / CONDUCTIVITY
    held_at = where(afloat, ocean_freezing_point(ice.density_ratio * h), melting)
    diffuse(column, layers, fourier, afloat | (thawed & ~insulated), held_at, where(insulated, 0.0, heat * resistance))
    conducted = (column[base, c] - column[base - 1, c]) / resistance
    latent_share = 1 - ice.melt_per_kelvin * minimum(column[base, c], melting)
    return where(thawed, (heat - conducted) * ice.melt_per_flux / latent_share, 0.0), thawed


@formula
def _drain(column: Floats, omega: Floats, layers: Floats, ice: Ice, h: Lanes) -> Lanes:
    """Split the layers into temperature and water again, and return the thickness that drains."""
    c = columns(0)
    drained = 0.0 * h
    for k in range(1, len(layers) - 1):
        melting = melting_point(h * layers[k, SIGMA], ice.weight)
        water = water_fraction(column[k, c], melting, ice)
        drained += maximum(water - MOST_WATER, 0.0) * layers[k, FRACTION]
        column[k, c], omega[k, c] = minimum(column[k, c], melting), minimum(water, MOST_WATER)
    return drained * h
