"""Tests on curves and residuals: for stationarity, white noise and the order."""
