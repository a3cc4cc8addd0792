"""The rows for Glide, which runs on one rank only: each has its input file, its [options] and its other sections."""

SLIDING = {"basal_tract_const": 2e-4}
WARM = {"geothermal": -2.0}

_ROWS = {
    "glide-linear": ("corner", {"evolution": 0, "basal_water": 1, "slip_coeff": 5, "marine_margin": 2}, {}),
    "glide-adi": (
        "prescribed",
        {"evolution": 1, "basal_water": 2, "slip_coeff": 4, "marine_margin": 3, "temp_init": 0},
        {"parameters": {**SLIDING, **WARM, "basal_tract_max": 1e-3, "basal_tract_slope": 1e-2}},
    ),
    "glide-iterated": (
        "island",
        {"evolution": 2, "slip_coeff": 3, "marine_margin": 4, "vertical_integration": 1, "gthf": 2, "isostasy": True},
        {"time": {"ntem": 2}, "parameters": {**SLIDING, **WARM}, "isostasy": {"whichrelaxed": 1}},
    ),
    "glide-periodic": (
        "slab",
        {"evolution": 2, "periodic_ew": True, "basal_water": 3, "slip_coeff": 2, "flow_law": 1},
        {"parameters": SLIDING},
    ),
    "glide-periodic-adi": (
        "corner",
        {"evolution": 1, "periodic_ew": True, "temperature": 0, "flow_law": 0, "slip_coeff": 1, "marine_margin": 1},
        {"parameters": {**SLIDING, "default_flwa": 1e-17}},
    ),
    "glide-forced": (
        "prescribed",
        {"evolution": 0, "temperature": 2, "temp_init": 1, "marine_margin": 9, "basal_mass_balance": False},
        {"CF forcing": [{"name": "forcing.nc"}]},
    ),
}
_OUTPUT = {
    "name": "out.nc",
    "frequency": 0.5,
    "xtype": "double",
    "variables": "restart usurf diffu btrc taux btemp wsfc stagthk ivol acab_applied_tavg bmlt_tavg",
}

GLIDE_RUNS = {
    name: (start, {"options": {"dycore": "glide", **options}, "CF output": [_OUTPUT], **others})
    for name, (start, options, others) in _ROWS.items()
}
