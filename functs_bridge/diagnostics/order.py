"""Testing the order of a functional autoregression on curves."""

from ..basis import Basis
from ..curves import CurvesLike
from ..model import Model
from ..predictors import Bosq
from ..predictors.order_test import OrderTest, fewest_curves_to_test, kokoszka_reimherr
from ..utils import arguments
from ..utils.choices import EngineName
from ..utils.text import counted


class _AllComponents(Bosq):
    """Keeps the scores of every component, which the test needs for the lags."""

    def components(self) -> None:
        return None


def order_test(
    curves: CurvesLike,
    order: int = 1,
    *,
    n_components: int | None = None,
    variance: float = 0.8,
    basis: Basis | None = None,
    engine: EngineName = "r",
) -> OrderTest:
    """Test whether an autoregression of the curves needs lag `order`.

    The test sets FAR(order - 1) against FAR(order). A small p-value says that the lag
    matters.

    Parameters
    ----------
    curves : Curves, DataFrame or array of shape (n_curves, n_points)
        One curve in each row, oldest first. NaN is a missing reading.
    order : int, default 1
        The lag to test.
    n_components : int, optional
        How many principal components to test on. By default `variance` decides.
    variance : float, default 0.8
        Take the fewest components that explain this share of the variance.
    basis : BSpline or Fourier, optional
        The basis to smooth the curves on. By default one that suits the grid.
    engine : {"r", "numpy"}, default "r"
        What smooths the curves and finds their components.

    Returns
    -------
    OrderTest
        The statistic, its degrees of freedom and its p-value.

    Raises
    ------
    DataError
        If there are too few curves for this order and this many components.

    Notes
    -----
    The test looks only at those directions of the stacked curves that lie over 90% in
    the last lag. If there are none, it does not reject. So it misses a second lag when
    the first lag has no effect.

    References
    ----------
    Kokoszka and Reimherr (2013). Determining the order of the functional autoregressive
    model. Journal of Time Series Analysis 34(1), 116-129.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fb.order_test(fb.datasets.pm10(), engine="numpy").p_value < 0.01
    True
    """
    order = arguments.whole(order, "order", 1)
    mean_only = _AllComponents(0, n_components, variance)
    model = Model(mean_only, basis=basis, season=None, outliers="keep", engine=engine)
    fit = model.fit(curves)
    history = fit._estimate.history
    d = fit.n_components
    what = f"a test of order {order} on {counted(d, 'component')}"
    history.require_curves(fewest_curves_to_test(order, d), what)
    return kokoszka_reimherr(history.scores, order, d)
