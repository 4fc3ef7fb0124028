import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

DATES = pd.date_range("2024-01-01", periods=203)
RANDOM = np.random.default_rng(0)
DRIVER = pd.Series(fb.simulate(203, ar=0.9 * np.eye(1), seed=1).values[:, 0], DATES)
OTHER = pd.Series(RANDOM.normal(size=203), DATES)
NOISE = 0.01 * RANDOM.normal(size=(200, 6))
SHAPE = np.linspace(1, 2, 6)


def driven_by(signal):
    return fb.Curves(np.outer(signal[:200], SHAPE) + NOISE, index=DATES[:200])


def levels(forecast):
    return forecast.mean.iloc[:, 0].to_numpy()


@pytest.mark.parametrize("lag", [0, 1, 2])
@pytest.mark.parametrize("predictor", [fb.VAR(), fb.VAR(1, 2), fb.Ridge()], ids=str)
def test_a_covariate_acts_at_its_lag(predictor, lag):
    shifted = DRIVER.shift(lag).fillna(0)
    covariates = {"temp (C)": fb.Covariate(DRIVER, lag), "y": OTHER}
    fit = fb.Model(predictor).fit(driven_by(shifted), covariates)
    np.testing.assert_allclose(levels(fit.forecast(3)), shifted[200:], atol=0.05)


def test_yule_walker_takes_covariates():
    fit = fb.Model(fb.VAR(1, 2, method="yule-walker")).fit(
        driven_by(OTHER.shift(1).fillna(0)), {"x": OTHER}
    )
    np.testing.assert_allclose(levels(fit.forecast(3)), OTHER[199:202], atol=0.1)


def test_scalar_vector_and_functional_covariates_work_together():
    wave = fb.simulate(203, sigma=[1, 1, 1], grid=17, seed=2)
    functional = fb.Curves(wave.values, index=DATES)
    vector = pd.DataFrame({"const": OTHER, "b": OTHER**2})
    signal = DRIVER + vector["b"].shift(2).fillna(0) + wave.values[:, 4]
    covariates = {
        "scalar": fb.Covariate(DRIVER.to_numpy(), 0),
        "vector": fb.Covariate(vector[::-1], 2),
        "curves": fb.Covariate(functional, 0, n_components=3, basis=fb.Fourier(3)),
    }
    fit = fb.Model().fit(driven_by(signal), covariates)
    np.testing.assert_allclose(levels(fit.forecast(3)), signal[200:], atol=0.05)


def test_a_lagged_covariate_is_itself_forecast():
    fit = fb.Model().fit(driven_by(DRIVER.shift(1).fillna(0)), {"x": DRIVER[:200]})
    line = np.polyfit(DRIVER[:199], DRIVER[1:200], 1)
    expected = [DRIVER.iloc[199], np.polyval(line, DRIVER.iloc[199])]
    np.testing.assert_allclose(levels(fit.forecast(2)), expected, atol=0.3)
    widths = (fit.forecast(2, 90).upper(90) - fit.forecast(2).mean).iloc[:, 0]
    assert widths.iloc[0] < 0.1 < 1 < widths.iloc[1]


def test_future_values_at_lag_zero_are_asked_for_by_date():
    fit = fb.Model().fit(driven_by(DRIVER), {"x": fb.Covariate(DRIVER[:201], 0)})
    with pytest.raises(fb.DataError, match="'x'.*2024-07-20, 2024-07-21"):
        fit.forecast(3)
    for future in (DRIVER[200:] + 1, DRIVER.to_numpy()[200:] + 1):
        forecast = fit.forecast(3, covariates={"x": future})
        np.testing.assert_allclose(levels(forecast), DRIVER[200:] + 1, atol=0.05)


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("first_row", [0, 190])
def test_an_update_takes_the_covariates_new_rows(labelled, first_row):
    curves, driver = driven_by(DRIVER), DRIVER
    if not labelled:
        curves, driver = curves.values, DRIVER.to_numpy()
    fit = fb.Model().fit(curves[:190], {"x": fb.Covariate(driver[:190], 0)})
    with pytest.raises(fb.DataError, match="'x'.* no value"):
        fit.update(curves[190:])
    fit = fit.update(curves[190:], {"x": driver[first_row:]})
    np.testing.assert_allclose(levels(fit.forecast(3)), DRIVER[200:], atol=0.05)


def test_vector_columns_are_matched_by_name():
    frame = pd.DataFrame({"a": DRIVER, "b": OTHER})
    fit = fb.Model().fit(driven_by(DRIVER), {"x": fb.Covariate(frame[:200], 0)})
    forecast = fit.forecast(3, covariates={"x": frame[200:][["b", "a"]]})
    np.testing.assert_allclose(levels(forecast), DRIVER[200:], atol=0.05)


def test_gaps_in_a_covariate_are_filled_and_reported():
    gappy = DRIVER.mask(DATES.isin(DATES[[1, 50]]))
    fit = fb.Model(fb.VAR(0)).fit(driven_by(DRIVER), {"x": fb.Covariate(gappy, 0)})
    assert "2 missing rows" in fit.summary()
    np.testing.assert_allclose(levels(fit.forecast(3)), DRIVER[200:], atol=0.2)


@pytest.mark.parametrize("functional", [False, True])
@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge()], ids=str)
def test_hinge_terms_let_the_response_rise_with_heat_and_cold(predictor, functional):
    data = fb.Curves(np.outer(OTHER, SHAPE), index=DATES) if functional else OTHER
    errors = [
        fb.backtest(
            driven_by(OTHER.abs()),
            {"model": fb.Model(predictor, engine="numpy")},
            30,
            refit=None,
            covariates={"x": fb.Covariate(data, 0, nonlinear=nonlinear)},
        )
        .errors["model"]
        .mean()
        for nonlinear in (False, True)
    ]
    assert errors[1] < 0.05 * errors[0]


def test_a_switch_gets_no_redundant_hinge():
    switch = (OTHER > 0).astype(float)
    covariates = {"holiday": fb.Covariate(switch, 0, nonlinear=True)}
    fit = fb.Model().fit(driven_by(switch), covariates)
    np.testing.assert_allclose(levels(fit.forecast(3)), switch[200:], atol=0.05)


@pytest.mark.parametrize(
    "covariates, message",
    [
        ({"late": DRIVER[195:]}, "'late' starts at 2024-07-14.*only 5 curve"),
        ({"gappy": DRIVER.drop(DATES[5])}, "'gappy' is not aligned.*2024-01-06"),
        ({"bare": DRIVER.reset_index(drop=True)}, "'bare' is not aligned"),
        ({"short": np.ones(7)}, "'short' has 7 rows"),
        ({"a": OTHER, "flat": DRIVER * 0 + 3}, "'flat' is constant"),
        ({"flat": fb.Curves(np.ones((203, 4)), index=DATES)}, "'flat' is constant"),
        (
            {"c": DRIVER, "o": OTHER, "f": 1.8 * DRIVER + 32},
            "'f' is collinear with 'c'\\.",
        ),
        ({"words": DRIVER.map(lambda x: "hot")}, "'words' must be real numbers"),
        ({"empty": DRIVER * np.nan}, "'empty' has a column with no value"),
        (
            {"two": pd.concat([DRIVER, OTHER], axis=1).resample("360min").ffill()},
            "several rows for each",
        ),
        (DRIVER, "map names to data"),
    ],
)
def test_a_bad_covariate_is_named(covariates, message):
    with pytest.raises(fb.DataError, match=message):
        fb.Model().fit(driven_by(DRIVER), covariates)


def test_a_predictor_never_ignores_covariates_silently():
    with pytest.raises(fb.DataError, match="BKR takes no covariates"):
        fb.Model(fb.BKR()).fit(driven_by(DRIVER), {"x": DRIVER})


def test_an_array_far_longer_than_the_curves_gets_a_warning():
    with pytest.warns(fb.DataWarning, match="4872 rows for 200 curves"):
        fb.Model().fit(driven_by(DRIVER), {"hourly": DRIVER.to_numpy().repeat(24)})


def test_the_summary_warns_of_a_weekly_covariate_beside_weekday_means():
    traffic = OTHER + 5 * (DATES.day_of_week < 5)
    curves, covariates = driven_by(traffic), {"traffic": fb.Covariate(traffic, 0)}
    assert "has a weekly pattern" in fb.Model().fit(curves, covariates).summary()
    assert "weekly" not in fb.Model().fit(curves, {"other": OTHER}).summary()
