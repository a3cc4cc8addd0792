"""The host of climate.f90, in Python: `python -m cases.hosts.host ICE.config`."""

import sys

import numpy as np

from glad import BmiGlad

CELLS = 0
RADIUS, SUMMIT = 3.0e4, 1000.0  # m
CENTRE_X, CENTRE_Y = 5.0e4, 4.0e4  # m
SNOW_LINE = 600.0  # m
GRADIENT, MOST_SNOW = 1.0e-7, 1.5e-5  # kg m⁻² s⁻¹ per m, and kg m⁻² s⁻¹
LAPSE_RATE, FREEZING_LEVEL = 6.5e-3, -1000.0  # K m⁻¹ and m


def run(config: str) -> None:
    ice = BmiGlad(calendar="noleap", forcing_step="1 month")
    ice.initialize(config)
    _place_dome(ice)
    surface, volume = ice.get_value_ptr("glacier_top_surface__elevation"), np.empty(1)
    month, end = 0, ice.get_end_time()
    while ice.get_current_time() < end:
        balance = np.minimum(GRADIENT * (surface - SNOW_LINE), MOST_SNOW)
        ice.set_value("glacier_top_surface_mass-balance__mass_flux", balance)
        ice.set_value("glacier_top_surface__temperature", LAPSE_RATE * (FREEZING_LEVEL - surface))
        ice.update()
        month += 1
        if month % 12 == 0:
            print(f"year {month // 12}: {ice.get_value('glacier_ice__volume', volume)[0]:.16E} m3")
    ice.finalize()


def _place_dome(ice: BmiGlad) -> None:
    ny, nx = ice.get_grid_shape(CELLS, np.empty(2, int))
    x, y = ice.get_grid_x(CELLS, np.empty(nx)) - CENTRE_X, ice.get_grid_y(CELLS, np.empty(ny)) - CENTRE_Y
    thickness = SUMMIT * np.sqrt(np.maximum(1 - (x**2 + y[:, None] ** 2) / RADIUS**2, 0))
    ice.set_value("glacier_ice__thickness", thickness.ravel())


if __name__ == "__main__":
    run(*sys.argv[1:])
