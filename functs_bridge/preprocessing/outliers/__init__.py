"""Faulty readings: finding them, naming them, and treating them as missing.

`detectors` finds them in the curves, and `covariates` in a covariate. `screening` is
what a fit then does about them. docs/outliers.md describes the method.

The limits in these modules are judgements, set by trial. They should flag next to
nothing in the bundled series, and find the faults that `./run bench outliers` puts into
them. Run that benchmark after any change.
"""
