"""What a host does with a BMI."""

import numpy as np

THICKNESS = "glacier_ice__thickness"
BALANCE = "glacier_top_surface_mass-balance__length-per-time_rate"
SURFACE = "glacier_top_surface__elevation"
YEAR = 31_536_000.0


def value(bmi, name):
    size = bmi.get_var_nbytes(name) // bmi.get_var_itemsize(name)
    return bmi.get_value(name, np.empty(size, bmi.get_var_type(name)))


def everything(bmi):
    return {name: value(bmi, name).tobytes() for name in bmi.get_output_var_names()}


def drive(bmi):
    """Set, step and end between two steps."""
    bmi.set_value(BALANCE, value(bmi, THICKNESS) / 1000)
    bmi.update()
    bmi.update_until(1.2 * YEAR)
