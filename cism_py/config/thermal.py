"""Settings of heat in the ice, and of the bedrock beneath it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Annotated

from cism_py.config.declare import (
    NON_NEGATIVE,
    POSITIVE,
    Key,
    Option,
    Range,
    built,
    ho_option,
    option,
    parameter,
)


class ThermalModel(Option):
    AIR_TEMPERATURE = built(0, "each column is as cold as the air above it")
    PROGNOSTIC = built(1, "temperature evolves")
    FIXED = built(2, "temperature keeps its initial values")
    ENTHALPY = built(3, "enthalpy evolves")


class InitialTemperature(Option):
    ZERO = built(0, "0 degC")
    AIR_TEMPERATURE = built(1, "that of the air, at most 0 degC")
    LINEAR = built(2, "linear from the surface to `pmp_offset` below melting at the bed")
    ADVECTIVE_DIFFUSIVE = built(3, "linear, cooled to Robin's profile where snow accumulates")
    INPUT = built(4, "the input's `tempstag` or `tempunstag`")


class GeothermalSource(Option):
    UNIFORM = built(0, "`geothermal` everywhere")
    INPUT = built(1, "the input's `bheatflx`, or `geothermal` without one")
    BEDROCK = built(2, "conduction through a layer of rock")


class Dissipation(Option):
    NONE = built(-1, "none")
    SHALLOW_ICE = built(0, "from vertical shear alone")
    FIRST_ORDER = built(1, "from all the resolved stresses")


class ThermalTiming(Option):
    BEFORE_TRANSPORT = built(0, "before transport")
    AFTER_TRANSPORT = built(1, "after transport and calving")
    SPLIT = built(2, "half a step on either side")


class BedrockConduction(Option):
    VERTICAL = built(1, "vertical")
    THREE_DIMENSIONAL = built(3, "in all directions")


class Lithosphere(Option):
    LOCAL = built(0, "each cell floats alone")
    ELASTIC = built(1, "an elastic plate")


class Asthenosphere(Option):
    FLUID = built(0, "responds at once")
    RELAXING = built(1, "responds over `relaxed_tau`")


class RelaxedBed(Option):
    INPUT = built(0, "the input's `relx`")
    INITIAL_BED = built(1, "the input's `topg`")
    COMPUTED = built(2, "`topg` with the initial load taken off")


bedrock_key = partial(Key, "GTHF", when=(GeothermalSource.BEDROCK,))
isostasy_key = partial(Key, "isostasy", when=("isostasy",))


@dataclass(frozen=True)
class Thermal:
    """Heat."""

    model: Annotated[ThermalModel, option("temperature", "thermal model")] = ThermalModel.PROGNOSTIC
    initial_temperature: Annotated[InitialTemperature, option("temp_init", "temperature at a fresh start")] = (
        InitialTemperature.AIR_TEMPERATURE
    )
    initial_melting_offset: Annotated[
        float,
        parameter(
            "pmp_offset",
            "how far below melting the bed starts",
            "K",
            NON_NEGATIVE,
            when=(InitialTemperature.LINEAR, InitialTemperature.ADVECTIVE_DIFFUSIVE),
        ),
    ] = 5.0
    thawed_threshold: Annotated[
        float, parameter("pmp_threshold", "a bed this close to melting is thawed", "K", NON_NEGATIVE)
    ] = 0.001
    ice_limit: Annotated[
        float, parameter("ice_limit_temp", "no heat equation is solved in ice up to this thickness", "m", NON_NEGATIVE)
    ] = 1.0
    geothermal_source: Annotated[GeothermalSource, option("gthf", "where the geothermal flux comes from")] = (
        GeothermalSource.UNIFORM
    )
    geothermal_flux: Annotated[
        float,
        parameter(
            "geothermal",
            "uniform geothermal flux, positive downward: heat from below is negative",
            "W/m2",
            Range(high=0),
        ),
    ] = -0.05
    dissipation: Annotated[Dissipation, ho_option("which_ho_disp", "heat of deformation")] = Dissipation.FIRST_ORDER
    timing: Annotated[
        ThermalTiming, ho_option("which_ho_thermal_timestep", "when in a step the heat equation is solved")
    ] = ThermalTiming.BEFORE_TRANSPORT


@dataclass(frozen=True)
class BedrockHeat:
    """Heat in the bedrock."""

    conduction: Annotated[BedrockConduction, bedrock_key("num_dim", "directions of conduction")] = (
        BedrockConduction.VERTICAL
    )
    levels: Annotated[int, bedrock_key("nlayer", "levels in the rock", "", Range(3))] = 20
    top_temperature: Annotated[float, bedrock_key("surft", "initial temperature of the rock's top", "degC")] = 2.0
    base: Annotated[float, bedrock_key("rock_base", "height of the layer's base", "m", Range(high=-1))] = -5000.0
    spin_up_steps: Annotated[int, bedrock_key("numt", "steps of the rock alone before the run", "", NON_NEGATIVE)] = 0
    density: Annotated[float, bedrock_key("rho", "density of the rock", "kg/m3", POSITIVE)] = 3300.0
    heat_capacity: Annotated[float, bedrock_key("shc", "specific heat of the rock", "J/kg/K", POSITIVE)] = 1000.0
    conductivity: Annotated[float, bedrock_key("con", "thermal conductivity of the rock", "W/m/K", POSITIVE)] = 3.3

    @property
    def heights(self) -> tuple[float, ...]:
        """From 0 down to `base`, closest together at the top."""
        last = self.levels - 1
        return tuple(float(Fraction(self.base) * (4 / (2 - Fraction(k, last)) ** 2 - 1) / 3) for k in range(last + 1))


@dataclass(frozen=True)
class Isostasy:
    """Isostasy."""

    enabled: Annotated[bool, option("isostasy", "the bed sinks and rises with its load")] = False
    lithosphere: Annotated[Lithosphere, isostasy_key("lithosphere", "how the crust bears a load")] = Lithosphere.ELASTIC
    asthenosphere: Annotated[Asthenosphere, isostasy_key("asthenosphere", "how the mantle follows")] = (
        Asthenosphere.RELAXING
    )
    relaxed_bed: Annotated[RelaxedBed, isostasy_key("whichrelaxed", "the bed without its load")] = RelaxedBed.INPUT
    relaxation_time: Annotated[float, isostasy_key("relaxed_tau", "response time of the mantle", "yr", POSITIVE)] = (
        4000.0
    )
    load_interval: Annotated[
        Fraction, isostasy_key("lithosphere_period", "time between updates of the load; 0 is never", "yr", NON_NEGATIVE)
    ] = Fraction(100)
    flexural_rigidity: Annotated[
        float, isostasy_key("flexural_rigidity", "stiffness of the plate", "N m", POSITIVE)
    ] = 2.4e24

    def steps_between_loads(self, step: Fraction) -> int:
        """Halves round up, and 0 is never."""
        return math.floor(self.load_interval / step + Fraction(1, 2))
