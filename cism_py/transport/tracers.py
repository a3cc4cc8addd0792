"""The properties that ice carries with it."""

from cism_py.config import Settings
from cism_py.config.calving import CalvingLaw
from cism_py.config.thermal import ThermalModel
from cism_py.kernels import Floats
from cism_py.state import Field, Levels, State


def chosen_tracers(settings: Settings) -> tuple[Field, ...]:
    """The fields that move with the ice.

    New ice takes a field's skin values, which stay put. Where a field has no skins, new ice takes the value of the
    layer that it joins, except that snow has the age 0.
    """
    candidates = (
        (State.temperature, settings.thermal.model is ThermalModel.PROGNOSTIC),
        (State.enthalpy, settings.thermal.model is ThermalModel.ENTHALPY),
        (State.age, settings.transport.ice_age),
        (State.damage, settings.calving.law is CalvingLaw.DAMAGE),
    )
    return tuple(field for field, is_on in candidates if is_on)


def has_skins(tracer: Field) -> bool:
    return tracer.levels is Levels.LAYERS_AND_SKINS


def layer_values(state: State, tracer: Field) -> Floats:
    """A view of a tracer without its skins."""
    return state[tracer][1:-1] if has_skins(tracer) else state[tracer]
