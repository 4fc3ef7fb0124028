"""The studies of Aue, Dubart Norinho and Hörmann (2015), recomputed.

Each returns a frame with one row for each cell of the paper's tables:

- `table`, `row` and `column` say where the cell stands.
- `ours` is our value, and `error` its Monte Carlo standard error where it has one.
- `published` is the paper's value, where it gives one.
- `expected` and `tolerance` say what `ours` should be. That is `published`, unless a
  `reason` says why not. It is then plain R's value from the same run, or NaN.
- `status` is "match", "known difference" or "mismatch", or "unchecked" where `expected`
  is NaN.

A "match" is within the tolerance of both `expected` and `published`. A "known
difference" agrees with plain R, and not with the paper. A "mismatch" is not within the
tolerance of `expected`, or is not finite. The tolerances are:

- Table 7.1 against the paper: 0 for p and d, 0.015 for FPE's errors, 0.04 for FPEX's
  medians, and 0.02 for the other errors.
- Table 7.1 against plain R: 0 for p and d, and 1e-8 for the errors.
- Tables 6.1 and 6.3: 0.06 for PVE. For fFPE and MSE, 0.2 at n = 200 and 0.1 at n =
  1000. For MSE_b with the multiples 0.0 and 0.8 it is 0.25, since BKR then predicts the
  mean, whose error changes much with the random operator.
- Table 6.2: 20 runs in 100.

No tolerance depends on the scatter of our own runs. With fewer runs than the paper's, a
tolerance grows with the square root of the shortfall: it doubles at a quarter of the
runs.
"""

from .studies import far, farma, pm10, reproduce, scalar

__all__ = ["far", "farma", "pm10", "reproduce", "scalar"]
