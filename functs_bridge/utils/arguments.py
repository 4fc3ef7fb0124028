"""Checks on the options that users pass."""

import numbers
from collections.abc import Collection
from typing import Any, TypeGuard

import numpy as np

from ..errors import DataError, option, spelled
from .limits import MAX_HORIZON


def whole(value: Any, name: str, least: int, most: int | None = None) -> int:
    """`value` as an int from `least` to `most`. It may be a float, as from R."""
    if is_whole(value) and least <= value and (most is None or value <= most):
        return int(value)
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise DataError(f"{name} must be a whole number {span}, got {value!r}.")


def set_whole(
    spec: object,
    name: str,
    least: int,
    most: int | None = None,
    *,
    optional: bool = False,
) -> None:
    """Check a frozen specification's field, and store it as a plain int."""
    value = getattr(spec, name)
    if value is not None or not optional:
        object.__setattr__(spec, name, whole(value, name, least, most))


def horizon(value: Any) -> int:
    """The number of curves to forecast."""
    return whole(value, spelled("the horizon h", "--horizon"), 1, MAX_HORIZON)


def is_number(value: Any) -> bool:
    """Whether `value` is a finite real number."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return real and bool(np.isfinite(float(value)))


def is_whole(value: Any) -> TypeGuard[float]:
    """Whether `value` is a whole number, of any numeric type."""
    if isinstance(value, numbers.Integral):
        return not isinstance(value, bool)
    return is_number(value) and bool(value == int(value))


def share(value: Any, name: str) -> float:
    """`value` as a float above 0 and up to 1."""
    if not is_number(value) or not 0 < value <= 1:
        raise DataError(f"{name} must be a share above 0 and up to 1, got {value!r}.")
    return float(value)


def one_of(value: Any, name: str, choices: Collection[str | None]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise DataError(f"{name} must be one of {listed}, got {value!r}.")


def levels(level: Any) -> tuple[float, ...]:
    """None, one level or several, as increasing percentages."""
    if level is None:
        return ()
    several = isinstance(level, Collection) and not isinstance(level, str)
    given = list(level) if several else [level]
    for value in given:
        if is_number(value) and 0 < value < 1:
            meant = spelled(f"level={100 * value:g}", f"--level {100 * value:g}")
            raise DataError(f"levels are in percent: for {value:.4g} write {meant}.")
        if not is_number(value) or not 1 <= value < 100:
            raise DataError(
                f"a level must be a percentage from 1 to under 100, got {value!r}."
            )
    return tuple(sorted({float(value) for value in given}))


def quantiles(given: Any) -> tuple[float, ...]:
    """None, one share or several, as increasing shares of at most six decimals."""
    if given is None:
        return ()
    several = isinstance(given, Collection) and not isinstance(given, str)
    shares = list(given) if several else [given]
    for share in shares:
        if not is_number(share) or not 1e-4 <= share <= 1 - 1e-4:
            raise DataError(
                "a quantile must be a share from 0.0001 to 0.9999, as in "
                f"{option('quantiles', [0.1, 0.9])}, got {share!r:.60}."
            )
    return tuple(sorted({round(float(share), 6) for share in shares}))


def generator(seed: Any) -> np.random.Generator:
    """The source of random numbers that `seed` stands for."""
    try:
        return np.random.default_rng(int(seed) if is_whole(seed) else seed)
    except (TypeError, ValueError):
        raise DataError(
            f"seed must be a whole number from 0, a NumPy Generator or None, got "
            f"{seed!r}."
        ) from None


def revision(revise: Any) -> bool | int:
    """True if all saved curves may be revised, or else how many of the last."""
    if revise is None or isinstance(revise, (bool, np.bool_)):
        return bool(revise)
    return whole(revise, "revise, if it is not True or False,", 0)
