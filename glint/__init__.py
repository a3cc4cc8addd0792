"""Coupling on a climate model's grid: downscale, find the mass balance, and step the ice through Glad."""

from forcing.regrid.grids import LonLatGrid
from glint.interface import Glint
from glint.surface import SurfaceTotals

__all__ = ["Glint", "LonLatGrid", "SurfaceTotals"]
