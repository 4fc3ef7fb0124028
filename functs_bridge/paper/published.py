"""The paper's tables, and why some cells are not checked against them."""

from math import nan

from .cells import Target

BLOCKS = (0, 15, 30, 45, 60)
_TABLE_7_1 = {
    "p_a": (1, 3, 4, 3, 2),
    "p_b": (1, 1, 1, 1, 1),
    "p_c": (2, 3, 3, 3, 1),
    "d_a": (3, 3, 3, 3, 3),
    "d_b": (3, 3, 2, 2, 2),
    "d_c": (3, 3, 3, 3, 5),
    "MSE_a": (1.33, 2.69, 2.05, 2.25, 1.22),
    "MSE_b": (1.28, 5.23, 4.05, 2.44, 1.82),
    "MSE_c": (1.32, 2.50, 1.93, 1.83, 1.05),
    "MED_a": (1.28, 2.38, 1.33, 1.34, 1.12),
    "MED_b": (1.23, 5.34, 2.56, 1.67, 1.60),
    "MED_c": (0.88, 1.45, 1.26, 1.14, 0.89),
}
_REASONS_7_1 = {
    "b": "BKR: the scripts behind the published table centre the 15 test regressors "
    "by their own mean, never add the mean back, and smooth again on 21 Fourier "
    "functions. Here BKR is centred on its training data, as the text defines it. "
    "It is checked against plain R when the engine is R.",
    "c": "FPEX: the scripts behind the published table choose p and d with the same "
    "day's temperatures, then forecast with the previous day's, by Yule-Walker "
    "equations that differ from Section 4's and on scores that are not centred. Here "
    "both steps use the previous day's, by least squares. It is checked against plain "
    "R when the engine is R.",
}
EXPLAINED_PERCENT = (72.0, 10.0, 7.0)

# Each row has these five for the paper's (sigma1), then for its (sigma2). Its tables
# swap those labels: an MSE near 2.3 can only belong to 1.2^-l.
QUANTITIES = ("fFPE", "MSE_a", "MSE_b", "PVE_a", "PVE_b")
DECAYS = ("1.2^-l", "1/l")
_ERRORS = {
    ("0.2, 0.0", 200): (2.29, 2.32, 2.31, 0.40, 0.83, 1.61, 1.59, 1.58, 0.71, 0.83),
    ("0.2, 0.0", 1000): (2.29, 2.31, 2.31, 0.72, 0.84, 1.61, 1.59, 1.59, 0.81, 0.82),
    ("0.8, 0.0", 200): (2.37, 2.37, 2.47, 0.90, 0.83, 1.64, 1.71, 1.81, 0.89, 0.85),
    ("0.8, 0.0", 1000): (2.30, 2.29, 2.37, 0.97, 0.83, 1.61, 1.62, 1.70, 0.95, 0.85),
    ("0.4, 0.4", 200): (2.38, 2.40, 2.43, 0.73, 0.83, 1.67, 1.65, 1.69, 0.84, 0.84),
    ("0.4, 0.4", 1000): (2.31, 2.33, 2.36, 0.92, 0.83, 1.63, 1.64, 1.71, 0.90, 0.84),
    ("0.0, 0.8", 200): (2.42, 2.48, 2.94, 0.83, 0.83, 1.66, 1.72, 2.28, 0.87, 0.85),
    ("0.0, 0.8", 1000): (2.32, 2.34, 2.94, 0.95, 0.83, 1.63, 1.62, 2.27, 0.93, 0.86),
    ("FMA(2)", 1000): (2.37, 2.39, 2.80, 0.92, 0.83, 1.65, 1.64, 2.12, 0.90, 0.85),
    ("FARMA(1,2)", 1000): (2.38, 2.42, 2.96, 0.82, 0.83, 1.65, 1.67, 2.24, 0.90, 0.85),
}
_SEES_LAG_1 = (
    "FARMA(1,2), MSE_b: this process is correlated at lag 1 and the order test sees "
    "it, so BKR fits an autoregression. The paper reports that BKR chose order 0."
)
_MORE_VARIANCE = (
    "FARMA(1,2), PVE_a: fFPE keeps about as much of the variance as for FMA(2). The "
    "published 0.82 is not explained."
)
# The published values do not follow from the text, and there are no others.
_UNCHECKED_6_3 = {
    ("FARMA(1,2)", "1.2^-l", "MSE_b"): _SEES_LAG_1,
    ("FARMA(1,2)", "1/l", "MSE_b"): _SEES_LAG_1,
    ("FARMA(1,2)", "1.2^-l", "PVE_a"): _MORE_VARIANCE,
}
# Runs in 100 that chose orders 0 to 3, for n = 200 and then for n = 1000.
_TABLE_6_2 = {
    ("0.2, 0.0", "fFPE"): (40, 48, 8, 4, 2, 94, 3, 1),
    ("0.2, 0.0", "BKR"): (48, 51, 1, 0, 0, 98, 2, 0),
    ("0.8, 0.0", "fFPE"): (0, 97, 3, 0, 0, 100, 0, 0),
    ("0.8, 0.0", "BKR"): (0, 95, 5, 0, 0, 81, 17, 2),
    ("0.4, 0.4", "fFPE"): (1, 3, 90, 6, 0, 0, 99, 1),
    ("0.4, 0.4", "BKR"): (3, 3, 94, 0, 0, 0, 95, 5),
    ("0.0, 0.8", "fFPE"): (0, 0, 95, 5, 0, 0, 99, 1),
    ("0.0, 0.8", "BKR"): (94, 0, 5, 1, 93, 0, 7, 0),
}
MEDIAN_RATIO = Target(
    published=nan,
    expected=nan,
    reason="The paper shows these ratios only as a histogram: mostly under a half for "
    "Psi(1), and slightly above 1 for Psi(2).",
)


def pm10_target(block: int, column: str) -> Target:
    """A cell of Table 7.1 that should have its published value."""
    published = _TABLE_7_1[column][BLOCKS.index(block)]
    return Target(published, published)


def as_defined_target(block: int, column: str, in_plain_r: float) -> Target:
    """A BKR or FPEX cell of Table 7.1 as the text defines it. NaN: R was not run."""
    published = pm10_target(block, column).published
    reason = "" if in_plain_r == published else _REASONS_7_1[column[-1]]
    return Target(published, in_plain_r, reason)


def error_target(process: str, length: int, decay: str, quantity: str) -> Target:
    """A cell of Table 6.1 or 6.3."""
    place = len(QUANTITIES) * DECAYS.index(decay) + QUANTITIES.index(quantity)
    published = _ERRORS[process, length][place]
    reason = _UNCHECKED_6_3.get((process, decay, quantity), "")
    return Target(published, nan if reason else published, reason)


def order_target(process: str, length: int, method: str, order: int) -> Target:
    """A cell of Table 6.2."""
    count = _TABLE_6_2[process, method][order + (0 if length == 200 else 4)]
    return Target(count, count)
