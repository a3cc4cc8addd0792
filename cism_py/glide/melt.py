"""Melt at a thawed bed, and in the temperate ice above it."""

from cism_py.glide.heat_equation import Beds
from cism_py.glide.heat_sources import Heating
from cism_py.kernels import Floats, Integers, Thread, any_lane, columns, kernel, maximum, portion, scratch, strip, where
from cism_py.thermal.melting_point import melting_point
from cism_py.thermal.properties import CONDUCTIVITY, Ice

THAWED = 0.001  # K: ice this close to its melting point is temperate


@kernel
def find_melt(
    thread: Thread,
    strips: Integers,
    column: tuple[Ice, Floats, Floats],
    beds: Beds,
    heating: Heating,
    temperature: Floats,
    melt: Floats,
) -> None:
    """ρi L M = G + friction + the dissipation of the temperate levels − (k/H) ∂(T − Tpmp)/∂σ at the highest of them.

    That level freezes nothing, unless it is the bed. `column` holds σ and the share of the column of each level.
    """
    (ice, sigma, share), bed, lanes = column, len(temperature) - 1, columns(0)
    warmth = scratch(len(temperature))
    for n in portion(thread, len(strips)):
        j, i = strip(strips, n)
        h = beds.thickness[j, i]
        thawed = temperature[bed, j, i] - melting_point(h, ice.weight) > -THAWED
        temperate = beds.solved[j, i] & beds.grounded[j, i] & thawed
        for k in range(bed if any_lane(temperate) else 0):
            warmth[k, lanes] = temperature[k, j, i] - melting_point(sigma[k] * h, ice.weight)
        gain, total = ice.melt_per_flux * (heating.melting_friction[j, i] - beds.geothermal_flux[j, i]), 0.0
        for k in range(bed, 0, -1):
            if not any_lane(temperate):
                break
            gain += ice.melt_per_kelvin * share[k] * h * heating.dissipation[k, j, i]
            near = sigma[k] - sigma[k - 1]
            gradient = -warmth[k - 1, lanes] / near
            if k > 1:  # One-sided and of second order.
                far = sigma[k] - sigma[k - 2]
                gradient = (far * gradient + warmth[k - 2, lanes] * (near / far)) / (far - near)
            net = gain - ice.melt_per_flux * CONDUCTIVITY * gradient / h
            goes_on = temperate & (warmth[k - 1, lanes] > -THAWED) & (k > 2)
            total += where(goes_on, gain, where(temperate, net if k == bed else maximum(net, 0.0), 0.0))
            temperate, gain = goes_on, 0.0
        melt[j, i] = total
