"""The studies of Aue, Dubart Norinho and Hörmann (2015), recomputed.

Each returns a frame with one row for each cell of the paper's tables:

- `table`, `row` and `column` say where the cell stands.
- `ours` is our value, and `error` its Monte Carlo standard error where it has one.
- `published` is the paper's value, where it gives one.
- `expected` and `tolerance` say what `ours` should be. That is `published`, unless a
  `reason` says why not. It is then plain R's value from the same run, or NaN.
- `status` is "match", "known difference" or "mismatch", or "unchecked" where `expected`
  is NaN.
"""

from .studies import far, farma, pm10, reproduce, scalar

__all__ = ["far", "farma", "pm10", "reproduce", "scalar"]
