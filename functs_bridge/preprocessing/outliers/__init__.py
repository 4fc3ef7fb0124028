"""Faulty readings: finding them, naming them, and treating them as missing.

`detection` runs the searches for `codes`, `stuck` runs, far `levels` and `spikes` on a
plain array. `watch` does the same for a covariate, `screening` is what a fit keeps of
it all, and `report` and `announcing` put it into words.
"""
