"""Faulty readings: finding them, naming them, and treating them as missing.

`detectors` finds them in the readings, by the rule in `departures`, and `shocks` in a
trend. `explanations` clears those that the holidays and the covariates account for.
`covariates` searches a covariate itself. Start at `screening`, which leads through
these steps and acts on the result. `Fit.outliers` lists the kinds of fault.

The limits in these modules are judgements, set by trial. They should flag next to
nothing in the bundled series, and find the faults that `./run bench outliers` puts into
them. Run that benchmark after any change.
"""
