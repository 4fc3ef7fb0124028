"""Sizes past which input is refused. All are well above real use."""

MAX_CURVES = 1_000_000
MAX_POINTS = 100_000
MAX_READINGS = 200_000_000  # curves times points
MAX_HORIZON = 10_000
MAX_RESULT = 200_000_000  # values in a forecast or a backtest, with the bands' edges
MAX_BASIS = 1_000
MAX_MAGNITUDE = 1e100  # sums of squares stay finite
MAX_BYTES = 2**30  # of a file, after decompression
MAX_CELLS = 200_000_000  # rows times columns of a file
