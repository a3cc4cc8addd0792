"""Coupling on the ice grid: accumulate, step, return fluxes, keep the books."""

from glad.bmi import BmiGlad
from glad.books import CoupledBudget
from glad.coupled_ice import Exchange
from glad.interface import Glad
from glad.outputs import Outputs

__all__ = ["BmiGlad", "CoupledBudget", "Exchange", "Glad", "Outputs"]
