"""Whether a covariate helps."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")


def fit_to(curves, predictor=None, season=None, **covariates):
    given = {name: fb.Covariate(x, lag=0) for name, x in covariates.items()}
    return fb.Model(predictor or fb.VAR(), season=season, engine="numpy").fit(
        curves, given
    )


@pytest.fixture(scope="module")
def inputs(days):
    values = np.random.default_rng(0).normal(size=(len(days), 2))
    return pd.DataFrame(values, days.index, ["cause", "noise"])


@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge()], ids=["var", "ridge"])
def test_a_cause_is_told_from_its_echo_and_from_noise(days, inputs, predictor):
    curves = days.to_frame().add(3 * inputs["cause"], axis=0)
    echo = inputs["cause"] + inputs["noise"]
    both = fit_to(curves, predictor, cause=inputs["cause"], echo=echo)
    cause, useless = (fb.covariate_test(both, name) for name in ("cause", "echo"))
    assert cause.p_value < 1e-6 and useless.p_value > 0.05
    assert "'cause' helps" in str(cause) and "does not clearly help" in str(useless)
    alone = fb.covariate_test(fit_to(curves, predictor, echo=echo), "echo")
    assert alone.p_value < 1e-3
    without, with_it = (line.get_ydata() for line in cause.plot().axes[0].lines)
    assert (with_it < without).all()


def test_the_statistic_is_the_share_of_the_error_that_goes(inputs):
    random = np.random.default_rng(1)
    cause = pd.Series(random.normal(size=1500))
    levels = cause.to_numpy() + 0.5 * random.normal(size=1500)
    fit = fit_to(np.outer(levels, np.ones(8)), cause=cause)
    assert fb.covariate_test(fit, "cause").statistic == pytest.approx(0.8, abs=0.02)


def test_a_covariate_that_repeats_the_season_adds_nothing(days):
    weekend = pd.Series(days.index.day_of_week > 4, days.index).astype(float)
    curves = days.to_frame().add(5 * weekend, axis=0)
    found = fb.covariate_test(fit_to(curves, season="weekday", x=weekend), "x")
    assert (found.statistic, found.p_value) == pytest.approx((0, 1))


def test_a_test_that_cannot_be_run_says_why(days, inputs):
    with pytest.raises(fb.DataError, match=r"no covariate 'heat'; it has \['x'\]"):
        fb.covariate_test(fit_to(days, x=inputs), "heat")
    with pytest.raises(fb.DataError, match="needs 15 curves with readings and lags"):
        fb.covariate_test(fit_to(days[:12], x=inputs), "x")
    with pytest.raises(fb.DataError, match="needs a fit"):
        fb.covariate_test(days, "x")
