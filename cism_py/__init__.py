"""The Community Ice Sheet Model, version 2.1, in Python."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cism_py.bmi import BmiCism
    from cism_py.model import Model

__version__ = "0.1.0"
__all__ = ["BmiCism", "Model"]

# Imported on first use, because the physics brings in numba.
_HOMES = {"BmiCism": "cism_py.bmi", "Model": "cism_py.model"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


if "bmi_tester" in sys.modules:  # It looks for the class in this module's dictionary, and so misses `__getattr__`.
    BmiCism = __getattr__("BmiCism")  # type: ignore[misc]
