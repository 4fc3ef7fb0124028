"""From all that a fit has learnt to its forecasts, bands and paths."""
