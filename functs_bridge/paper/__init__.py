"""The studies of Aue, Dubart Norinho and Hörmann (2015), recomputed.

Each returns a frame with one row for each cell of the paper's tables:

table, row, column : where the cell stands
ours, error : our value, and its Monte Carlo standard error where it has one
published : the paper's value, where it gives one
expected, tolerance : what `ours` should be. That is `published`, unless a `reason` says
    why not; it is then plain R's value from the same run, or NaN if there is none.
status : "match", "known difference", "mismatch", or "unchecked" where `expected` is NaN
"""

from .studies import far, farma, pm10, reproduce, scalar

__all__ = ["far", "farma", "pm10", "reproduce", "scalar"]
