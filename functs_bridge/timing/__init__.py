"""Stamps, zones, steps and resampling, for the readers and the covariates alike.

A time is a whole number of seconds since 1970. An *instant* counts them in UTC, a
*wall* time counts them on the clock that a stamp shows, and an *offset* is the wall
time less the instant.

`dates` and `calendar_text` parse one stamp, and `stamps` a column of them. `zones`
parses a zone and gives its offsets. `steps` finds how stamps are spaced, `resampling`
and `registers` bring readings to other intervals, and `records` leads through these
steps. The result lies on a `clock`.
"""
