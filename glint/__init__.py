"""Coupling on a climate model's grid: downscale, find the mass balance, step the ice through Glad, and upscale."""

from forcing.regrid.grids import LonLatGrid, PointGrid
from glint.bmi import BmiGlint
from glint.interface import Glint
from glint.records import SurfaceTotals
from glint.upscaling import Upscaled
from glint.water import WaterBudget

__all__ = ["BmiGlint", "Glint", "LonLatGrid", "PointGrid", "SurfaceTotals", "Upscaled", "WaterBudget"]
