"""The components that come with the coupler, as BMI classes."""

from coupler.components.data import DataAtmosphere, DataLand
from coupler.components.energy_balance import EnergyBalanceClimate
from coupler.components.ocean import DataOcean

__all__ = ["DataAtmosphere", "DataLand", "DataOcean", "EnergyBalanceClimate"]
