"""Whether curves are stationary, and whether anything in them is left to forecast."""

from .stationarity import StationarityTest, stationarity_test
from .white_noise import Autocorrelation, WhiteNoiseTest, acf, white_noise_test

__all__ = [
    "Autocorrelation",
    "StationarityTest",
    "WhiteNoiseTest",
    "acf",
    "stationarity_test",
    "white_noise_test",
]
