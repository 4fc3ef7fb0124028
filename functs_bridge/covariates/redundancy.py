"""Covariates that say nothing on the training curves, and how to do without them."""

from dataclasses import replace
from typing import Any, NamedTuple

from ..curves import Curves
from ..errors import DataError
from .covariate import Covariate


class Redundancy(NamedTuple):
    """A covariate's column that no regression can use."""

    name: str
    column: int | None  # of a vector, or a component of curves; None for a hinge term
    cause: str


class Omission(NamedTuple):
    """What was left out of a fit and why, in words."""

    part: str
    cause: str


class RedundantError(DataError):
    """A covariate is constant, missing or collinear on the training curves."""

    def __init__(self, message: str, redundancy: Redundancy) -> None:
        super().__init__(message)
        self.redundancy = redundancy

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.redundancy)


def leave_out(
    covariates: dict[str, Covariate], redundancy: Redundancy
) -> tuple[dict[str, Covariate], Omission]:
    """`covariates` with as little taken away as ends `redundancy`, and what that is."""
    name, column, cause = redundancy
    covariate, part = covariates[name], f"covariate {name!r}"
    data, rest = covariate.data, dict(covariates)
    if column is None:
        rest[name] = replace(covariate, nonlinear=False)
        part = f"the nonlinear part of {part}"
    elif isinstance(data, Curves) and column > 0:
        rest[name] = replace(covariate, n_components=column)
        part = f"all of {part} past component {column}"
    elif not isinstance(data, Curves) and data.shape[1] > 1:
        others = [j for j in range(data.shape[1]) if j != column]
        rest[name] = replace(covariate, data=data.iloc[:, others])
        part = f"column {data.columns[column]!r} of {part}"
    else:
        del rest[name]
    return rest, Omission(part, cause)
