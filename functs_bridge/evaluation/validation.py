"""Checking the bridge against r_scripts/reference.R, stage by stage."""

import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..covariates.covariate import Covariate, labelled, positions
from ..covariates.encoding import lay_covariate_basis
from ..curves import Curves
from ..errors import DataError, RError
from ..expansion import Expansion
from ..fit import Fit
from ..model import Model
from ..predictors import VAR
from ..r import session

HORIZON = 5
_TITLES = {
    "eigenvalues": "eigenvalues",
    "fitted": "curves from d scores",
    "ffpe": "fFPE table",
    "choice": "chosen p and d",
    "forecast": f"{HORIZON}-step forecast",
}


@dataclass(frozen=True, eq=False)
class Validation:
    """The R engine's fit, and how far the others are from it."""

    fit: Fit
    differences: dict[str, float]  # from reference.R, over each stage's largest value
    numpy_fit: Fit
    numpy_gap: float  # between the forecasts, over the readings' standard deviation


def validate(curves: Curves, model: Model, covariates: Any = None) -> Validation:
    """Run `model` through the bridge, through plain R, and on the NumPy engine.

    With covariates the last curves are held back, so that both sides are given the
    same future values, and gaps in a covariate are interpolated for both.
    """
    if not isinstance(model.predictor, VAR) or model.predictor.method != "ols":
        raise DataError(
            "reference.R holds the paper's method, VAR by least squares, so only that "
            "can be validated. Leave out the predictor."
        )
    curves = curves._complete()
    outside = {
        name: _without_gaps(name, covariate, curves.index)
        for name, covariate in labelled(covariates, curves).items()
    }
    if outside:
        curves = curves[: max(len(curves) - HORIZON, 1)]
    fit, numpy_fit = (
        replace(model, engine=engine).fit(curves, outside) for engine in ("r", "numpy")
    )
    ours, theirs = _stages(fit), _reference(fit, outside)
    differences = {
        _TITLES[name]: _difference(ours[name], theirs[name]) for name in ours
    }
    gap = np.abs(_stages(numpy_fit)["forecast"] - ours["forecast"]).max()
    return Validation(fit, differences, numpy_fit, gap / np.nanstd(curves.values))


def _without_gaps(name: str, covariate: Covariate, index: pd.Index) -> Covariate:
    """The covariate at these labels alone, with no value missing."""
    data = covariate.data
    frame = data.to_frame() if isinstance(data, Curves) else data
    if covariate.nonlinear or (positions(frame.index, index) < 0).any():
        raise DataError(
            f"to be validated, covariate {name!r} must be linear, with a row for every "
            "curve. Leave it out."
        )
    frame = frame.reindex(index).interpolate(limit_direction="both")
    if isinstance(data, Curves):
        frame = data._replace(values=frame.to_numpy(), index=index, in_progress=False)
    return replace(covariate, data=frame)


def _stages(fit: Fit) -> dict[str, Floats]:
    return {
        "eigenvalues": fit.eigenvalues.to_numpy()[:, None],
        "fitted": fit._estimate.decomposition.rebuild(fit.scores.to_numpy()),
        "ffpe": fit.ffpe.to_numpy(),
        "choice": np.array([[fit.order, fit.n_components]], dtype=float),
        "forecast": fit.forecast(HORIZON).mean.to_numpy(),
    }


def _difference(ours: Floats, theirs: Floats) -> float:
    if ours.shape != theirs.shape or (np.isnan(ours) != np.isnan(theirs)).any():
        return np.inf
    return float(np.nanmax(np.abs(ours - theirs)) / (np.nanmax(np.abs(theirs)) or 1.0))


def _reference(fit: Fit, covariates: dict[str, Covariate]) -> dict[str, Floats]:
    """Run reference.R on files of numbers and dates: no text of the user's."""
    estimate, predictor = fit._estimate, fit.model.predictor
    season = estimate.preparation.season
    settings = _basis_settings(estimate.decomposition.expansion) | {
        "transform": fit.model.transform,
        "season": season,
        "horizon": HORIZON,
    }
    for name in ("order", "n_components", "max_order", "max_components"):
        settings[name] = getattr(predictor, name)
    command, environment = session.rscript_command()
    with tempfile.TemporaryDirectory() as temporary:
        folder, frame = Path(temporary), fit.curves.to_frame()
        dated = season == "weekday"
        frame.index = frame.index.strftime("%Y-%m-%d") if dated else range(len(frame))
        frame.to_csv(folder / "curves.csv", float_format="%.17g")
        for number, (name, covariate) in enumerate(covariates.items(), start=1):
            data = covariate.data
            own: dict[str, Any] = {"lag": covariate.lag}
            frame = pd.DataFrame(np.asarray(data))
            if isinstance(data, Curves):
                frame.columns, rows = data.grid, data.values[: len(fit.curves)]
                expansion = lay_covariate_basis(name, covariate, fit.model.basis, rows)
                own |= _basis_settings(expansion) | {
                    "n_components": covariate.n_components
                }
            frame.to_csv(folder / f"x{number}.csv", float_format="%.17g")
            settings[f"x{number}"] = f"x{number}.csv"
            settings |= {f"x{number}.{key}": value for key, value in own.items()}
        words = [
            f"{key}={value}" for key, value in settings.items() if value is not None
        ]
        script = [str(session.script_path("reference.R")), "curves.csv", "stages"]
        done = subprocess.run(
            command + script + words,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            raise RError(f"reference.R stopped: {done.stderr.strip()}")
        return {
            name: pd.read_csv(folder / "stages" / f"{name}.csv", header=None).to_numpy(
                float
            )
            for name in _TITLES
        }


def _basis_settings(expansion: Expansion) -> dict[str, Any]:
    return {
        "basis": "fourier" if expansion.kind == "fourier" else "bspline",
        "n_basis": expansion.size,
        "spline_order": expansion.order,
        "breaks": ",".join(map(repr, expansion.breaks.tolist())),
        "length": expansion.length,
        "period": expansion.period,
        "penalty": expansion.penalty,
    }
