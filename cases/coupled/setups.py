"""The run descriptions."""

from functools import partial

from cases.coupled.inputs import greenland, ice_cap, write_land
from cases.idealised_greenland.climate import LAPSE_RATE
from cases.idealised_greenland.files import PHYSICS, write_climate
from cases.idealised_greenland.landscape import build_landscape
from cases.writing import Files
from coupler.names import CLIMATE

_DEGREE_DAYS = f"[GLINT climate]\nacab_mode = 1\nlapse_rate = {LAPSE_RATE * 1000:g}"
_CLASSES = "[GLINT climate]\nacab_mode = 0\nelevation_classes = 10\nclass_downscaling = conservative"
_SHELVES = PHYSICS.replace(
    "marine_margin = 1         # floating ice calves",
    "marine_margin = 4         # ice calves over deep water\nbmlt_float = 4            # the ocean supplies the melt",
).replace("[parameters]", "[parameters]\nmarine_limit = -700.0")

_CLOCK = """\
calendar: noleap
years: 20
exchange_interval: 1 month
"""
_CLIMATE_FILES = """\
      temperature:   {file: climate.nc, variable: tas}
      precipitation: {file: climate.nc, variable: pr}
      orography:     {file: climate.nc, variable: orog}
"""
_ATMOSPHERE = f"""\
  atmosphere:
    model: coupler.components:DataAtmosphere
    config:
{_CLIMATE_FILES}"""

_TWO_WAY = f"""\
# The climate sends a surface mass balance, and responds to the ice's height and extent. All the mass comes back.
{_CLOCK}
components:
  climate:
    model: coupler.components:EnergyBalanceClimate
    config:
      longitude: [-104, 18, 122]    # first edge, last edge, cells
      latitude: [56, 87, 62]
      forcing: 4.0                  # W m-2
      height_feedback: true
{_CLIMATE_FILES}\
  greenland: {{model: "glad:BmiGlad", config: greenland.config}}

links:
  - {{from: climate.glacier_top_surface_mass-balance__mass_flux, to: greenland, outside: discard}}
  - {{from: climate.glacier_top_surface__temperature, to: greenland}}
  - {{from: greenland.land_surface__elevation, to: climate, regrid: conservative, uncovered: keep}}
  - {{from: greenland.ice-sheet_grid__mask, to: climate, regrid: conservative, uncovered: 0}}
  - {{from: greenland.glacier_ice__area_fraction, to: climate, regrid: conservative, uncovered: 0}}
  - {{from: greenland.glacier_ice_solid-runoff__mass_flux, to: climate, uncovered: 0}}
  - {{from: greenland.glacier_ice_liquid-runoff__mass_flux, to: climate, uncovered: 0}}
  - {{from: greenland.glacier_top_surface_unapplied-mass-balance__mass_flux, to: climate, uncovered: 0}}
"""

_LAND = """\
  land:
    model: coupler.components:DataLand
    config:
      surface_mass_balance: {file: land.nc, variable: qsmb}
      surface_temperature:  {file: land.nc, variable: tsfc}
      class_elevation:      {file: land.nc, variable: topo}
"""
_RISING_OCEAN = """\
  ocean:
    model: coupler.components:DataOcean
    config: {sea_level_trend: 0.01, melt_rate: 2.0}    # both in m/yr
    step: 1 year
"""
_CLASS_LINKS = """\
  - {from: land.land_elevation-class_mass-balance__mass_flux, to: greenland}
  - {from: land.land_elevation-class__temperature, to: greenland}
  - {from: land.land_elevation-class__elevation, to: greenland}
  - {from: ocean.sea_surface__elevation, to: greenland}
  - {from: ocean.glacier_bottom_ice_floating_melting__length-per-time_rate, to: greenland}
"""
_OCEAN = '  ocean: {model: "coupler.components:DataOcean", config: {}, step: 3 months}\n'


def _description(comment: str, components: str, links: str) -> str:
    return f"# {comment}\n{_CLOCK}\ncomponents:\n{components}\nlinks:\n{links}"


def _glint(name: str) -> str:
    return f'  {name}: {{model: "glint:BmiGlint", config: {name}.config}}\n'


def _weather(ice: str) -> str:
    return "".join(f"  - {{from: atmosphere.{name}, to: {ice}}}\n" for _, name in CLIMATE)


def _runoff(ice: str) -> str:
    link = "  - {{from: {}.glacier_ice_{}-runoff__mass_flux, to: ocean, uncovered: 0}}\n"
    return link.format(ice, "solid") + link.format(ice, "liquid")


def one_way() -> Files:
    landscape = build_landscape()
    comment = "The short form of a run's file stands for this."
    text = _description(comment, _ATMOSPHERE + _glint("greenland"), _weather("greenland"))
    return {"run.yaml": text, **greenland(landscape, _DEGREE_DAYS), "climate.nc": partial(write_climate, landscape)}


def two_way() -> Files:
    landscape = build_landscape()
    ice = greenland(landscape, "[GLAD climate]\nice_tstep_multiply = 1")
    return {"run.yaml": _TWO_WAY, **ice, "climate.nc": partial(write_climate, landscape)}


def elevation_classes() -> Files:
    comment = "The land sends a mass balance for each class. The ocean rises, melts the shelves and takes the runoff."
    text = _description(comment, _LAND + _glint("greenland") + _RISING_OCEAN, _CLASS_LINKS + _runoff("greenland"))
    return {"run.yaml": text, **greenland(build_landscape(), _CLASSES, _SHELVES), "land.nc": write_land}


def two_ice_sheets() -> Files:
    landscape, names = build_landscape(), ("greenland", "cap")
    components = _ATMOSPHERE + "".join(map(_glint, names)) + _OCEAN
    links = "".join([*map(_weather, names), *map(_runoff, names)])
    text = _description("Two ice sheets on different grids share a climate and an ocean.", components, links)
    sheets = {**greenland(landscape, _DEGREE_DAYS), **ice_cap(_DEGREE_DAYS)}
    return {"run.yaml": text, **sheets, "climate.nc": partial(write_climate, landscape)}
