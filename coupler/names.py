"""Standard names that several components share."""

AIR_TEMPERATURE = "atmosphere_bottom_air__temperature"
PRECIPITATION = "atmosphere_water_precipitation__mass_flux"
OROGRAPHY = "land_surface__elevation"
ICE_COVER = "glacier_ice__area_fraction"
SOLID_RUNOFF = "glacier_ice_solid-runoff__mass_flux"
LIQUID_RUNOFF = "glacier_ice_liquid-runoff__mass_flux"
UNAPPLIED = "glacier_top_surface_unapplied-mass-balance__mass_flux"
CELL_AREA = "model_grid_cell__area"

CLIMATE = (("temperature", AIR_TEMPERATURE), ("precipitation", PRECIPITATION), ("orography", OROGRAPHY))
"""The key in a YAML file and the standard name of each field of a climate."""
