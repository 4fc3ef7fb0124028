"""Testing the order of a functional autoregression on curves."""

from typing import Any

from ..basis import Basis
from ..model import Model
from ..model.fit import estimate_of
from ..predictors import Bosq
from ..predictors.order_test import OrderTest, curves_needed, kokoszka_reimherr
from ..utils import arguments


class _AllComponents(Bosq):
    def components(self) -> None:
        return None


def order_test(
    curves: Any,
    order: int = 1,
    *,
    n_components: int | None = None,
    variance: float = 0.8,
    basis: Basis | None = None,
    engine: str = "r",
) -> OrderTest:
    """Test FAR(order - 1) against FAR(order), after Kokoszka and Reimherr (2013).

    A small p-value says that lag `order` matters. The test takes `n_components`
    scores, by default the fewest that explain `variance`. `engine` smooths the curves
    and finds their components.
    """
    order = arguments.whole(order, "order", 1)
    mean_only = _AllComponents(0, n_components, variance)
    fit = Model(mean_only, basis=basis, season=None, engine=engine).fit(curves)
    history, d = estimate_of(fit).history, fit.n_components
    what = f"a test of order {order} on {d} component(s)"
    history.require_curves(curves_needed(order, d), what)
    return kokoszka_reimherr(history.scores, order, d)
