"""Panels: many series that are fitted, updated and forecast as one.

- `inputs`: the forms that a panel and its covariates come in.
- `hierarchy`: its totals from a file.
- `workers`: running a task for each series, so that none can harm another.
- `fits`: `fit_many`, `forecast_many` and `PanelFit`. Start reading here.
- `fleet`: what a panel holds, and how updates and refits change it.
- `waiting`: what a series keeps until it can be fitted.
- `series_fits`: the full fit of each series, alone or together.
- `forecasting`, `totals`: the forecasts and paths of each series, and of their sums.
- `results`: `PanelForecast` and `PanelPaths`.
"""
