"""Covariates, from what users give to lagged regressor columns."""
