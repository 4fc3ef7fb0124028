"""The methods of `Fit` that say why it forecasts what it does, and what it learnt."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ..covariates.covariate import Covariates
from ..forecasting.dynamic_update import origin_of
from ..forecasting.estimate import Estimate
from ..interpretation import dynamics
from ..interpretation.contributions import Contributions, explain
from ..utils import arguments
from ..utils.typing import ArrayLike1D
from .advice import Advice

if TYPE_CHECKING:
    from .model import Model


class Interpretable:
    """A base of `Fit`, with no fields of its own."""

    model: Model
    _estimate: Estimate

    def contributions(
        self,
        h: int = 1,
        *,
        covariates: Covariates | None = None,
        partial: ArrayLike1D | None = None,
    ) -> Contributions:
        """Split the forecast into the usual curve, and what each input adds to it.

        Parameters
        ----------
        h : int, default 1
            The number of curves to forecast.
        covariates : mapping of str to data, optional
            Future rows of the fit's covariates.
        partial : array of shape (n_points,), optional
            The readings so far of the next curve, with NaN elsewhere.

        Returns
        -------
        Contributions
            Parts that add up to the `mean` of `forecast` with these arguments.

        Raises
        ------
        DataError
            If a covariate at lag 0 lacks its future values.
        """
        estimate = self._estimate.with_covariates(covariates)
        origin = origin_of(estimate, arguments.horizon(h), partial)
        Advice(self.model, origin.estimate, origin).warn("forecast")
        return explain(origin)

    def operator(self, lag: int = 1) -> pd.DataFrame:
        """Give the kernel ψ(t, s) by which a past curve acts on the next one.

        The integral over s of ψ(t, s) times the past curve's distance from its mean is
        what that curve adds to the forecast at t. Both are on the model's scale.

        Parameters
        ----------
        lag : int, default 1
            How many steps back the past curve lies.

        Returns
        -------
        pandas.DataFrame
            A row for each t and a column for each s. The integral is in the grid's own
            unit, such as hours. A lag that the fit does not use has zeros.

        Raises
        ------
        DataError
            If the fit is not linear in the past curves, as with `Kernel` or `Auto`.

        Notes
        -----
        Where a predictor uses single readings, the integral is the trapezoid rule's,
        and their weights show as spikes. `Ridge` has one at the last s, and `Naive` and
        `Drift` at s = t.
        """
        return dynamics.estimate_operator(self._estimate, lag)

    def impulse_response(self, h: int, shock: int | ArrayLike1D) -> pd.DataFrame:
        """Find how the next curves would change, if a shock were added to the last one.

        Parameters
        ----------
        h : int
            The number of curves ahead.
        shock : int or array of shape (n_points,)
            A curve on the model's scale. Or a component's number, from 1, which adds 1
            to that score.

        Returns
        -------
        pandas.DataFrame
            The change on the model's scale, with a row for each step and a column for
            each point. If the fit is not linear, it depends on the latest curves.

        Raises
        ------
        DataError
            If the shock has another grid, or the fit has no such component.
        """
        return dynamics.respond_to_impulse(self._estimate, h, shock)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The VAR's `estimate`, `std_error` and `p_value`, by equation and term.

        The rows are in the order of `coef()` in vars: for each score, the lags, the
        constant and then the covariates. As there, the errors are those of least
        squares, and take p, d and the components as given. They hold for
        "yule-walker" and `Innovations` in large samples. Other predictors raise a
        `DataError`.
        """
        return dynamics.tabulate_coefficients(self._estimate)
