"""Glide's forms of the stages that it shares with Glissade."""

from cism_py.bed.rock import BedrockHeat
from cism_py.glide.flow_law import RateFactor
from cism_py.glide.temperature import LevelTemperature
from cism_py.glide.water import GlideWater
from cism_py.state import State
from cism_py.thermal.stages import HeatBeforeTransport


class GlideBedrockHeat(BedrockHeat):
    ice_temperature = State.glide_temperature


class GlideHeat(HeatBeforeTransport):
    """Temperature and melt, the rate factor, and basal water, every `ntem` steps."""

    kinds = (LevelTemperature, RateFactor, GlideWater)
