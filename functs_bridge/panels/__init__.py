"""Panels: many series that are fitted, updated and forecast as one.

- `inputs`: the forms that a panel and its covariates come in.
- `hierarchy`: its totals from a file.
- `workers`: running a task for each series, so that none can harm another.
- `many`, `fits`: `fit_many`, `forecast_many` and `PanelFit`. Start reading here.
- `fleet`: what a panel holds, and how updates and refits change it.
- `waiting`: what a series keeps until it can be fitted.
- `series_fits`: the full fit of each series, alone or together.
- `requests`, `forecasting`: the forecasts and paths of each series.
- `totals`, `reconciliation`, `assumed`: those of their sums.
- `results`: `PanelForecast` and `PanelPaths`.
"""
