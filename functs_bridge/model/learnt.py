"""What a fit has learnt, as tables for its user."""

import numpy as np
import pandas as pd

from ..curves import Curves
from ..forecasting.estimate import Estimate
from ..forecasting.residuals import residuals_of
from ..interpretation import dynamics
from ..predictors.order_test import OrderTest
from ..utils.typing import ArrayLike1D


class Learnt:
    """The properties of a `Fit`. Its methods are in fit.py."""

    _estimate: Estimate

    @property
    def curves(self) -> Curves:
        """The complete curves that the fit has seen, as they were given."""
        return self._estimate.curves_as_given()

    @property
    def outliers(self) -> pd.DataFrame:
        """The readings that look faulty, whatever the model does about them.

        A row for each reading. `series` is "curves" or a covariate's name, `curve` the
        row's label, `point` the grid point or the covariate's column, and `value` the
        reading. `kind` is "spike", "dead", "stuck", "code", "curve" for a whole curve
        that is far off, "shock" for a year far off a trend, or "range" for a
        covariate's value far outside its earlier range.

        A spike or a far curve returns within 7 curves. In the last curve, a jump counts
        as a fault until later readings confirm it. A dead or stuck sensor gives five or
        more zeros or equal readings in a row, where readings seldom repeat. An update
        judges a covariate's new rows only by their range. A dropped reading stays in
        `curves`, and in a saved model.

        Examples
        --------
        >>> import functs_bridge as fb
        >>> days = fb.datasets.pm10().to_frame()
        >>> days.iloc[100, 20] = -999
        >>> fb.Model(outliers="keep", engine="numpy").fit(days).outliers
           series      curve  point  value  kind
        0  curves 2011-01-09   10.0 -999.0  code
        """
        reports = self._estimate.outlier_reports()
        frames = [report.to_frame() for report in reports if report.outliers]
        return pd.concat(frames or [reports[0].to_frame()], ignore_index=True)

    @property
    def order(self) -> int:
        """The order p: the number of past curves that a forecast draws on."""
        return self._estimate.rule.order

    @property
    def n_components(self) -> int:
        """The dimension d: the number of principal components in use."""
        return self._estimate.rule.n_components

    @property
    def ffpe(self) -> pd.DataFrame:
        """The functional final prediction error, by which p and d were chosen.

        It has a row for each p and a column for each d, with NaN where the search did
        not go. It is empty if the predictor is not chosen by fFPE.
        """
        table = self._estimate.rule.details(self._estimate.history).ffpe
        table = np.empty((0, 0)) if table is None else table.copy()
        orders = pd.RangeIndex(len(table), name="order")
        widths = pd.RangeIndex(1, table.shape[1] + 1, name="n_components")
        return pd.DataFrame(table, index=orders, columns=widths)

    @property
    def tests(self) -> tuple[OrderTest, ...]:
        """The test that `BKR` ran for each order. Other predictors have none."""
        return self._estimate.rule.details(self._estimate.history).order_tests

    @property
    def eigenvalues(self) -> pd.Series:
        """Each component's variance, with divisor n, on the domain scaled to [0, 1]."""
        values = self._estimate.decomposition.eigenvalues
        return pd.Series(values.copy(), index=_names(len(values)), name="eigenvalue")

    @property
    def explained(self) -> pd.Series:
        """Each component's share of the variance, largest first. They sum to 1."""
        values = self.eigenvalues
        return (values / (values.sum() or 1.0)).rename("explained")

    @property
    def mean_curve(self) -> pd.Series:
        """The mean at each point, with the average of any seasonal means."""
        preparation = self._estimate.preparation
        mean = self._estimate.decomposition.rebuild(np.empty(0))
        if preparation.is_seasonal:
            mean = mean + preparation.shares @ preparation.centres
        return pd.Series(mean, index=self.curves.grid, name="mean")

    @property
    def components(self) -> pd.DataFrame:
        """The d principal components in use, with a row each and a column per point."""
        values = self._estimate.decomposition.components[: self.n_components]
        return pd.DataFrame(values, index=_names(len(values)), columns=self.curves.grid)

    @property
    def scores(self) -> pd.DataFrame:
        """Each curve's centred coordinates on the components in use, a row each."""
        values = self._estimate.scores[:, : self.n_components].copy()
        return pd.DataFrame(values, self.curves.index, _names(values.shape[1]))

    @property
    def residuals(self) -> Curves:
        """The history's readings, less their in-sample one-step forecasts."""
        return residuals_of(self._estimate)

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


def _names(count: int) -> list[str]:
    return [f"PC{number}" for number in range(1, count + 1)]
