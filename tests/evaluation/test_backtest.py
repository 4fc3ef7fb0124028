import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


@pytest.mark.filterwarnings("ignore:.*look faulty")
@pytest.mark.parametrize(
    "options", [{"refit": 3, "level": 80}, {"refit": None, "reestimate": False}]
)
def test_nothing_after_an_origin_changes_its_forecast(days, predictor, options):
    frame = days.to_frame().add(3.0 * (days.index.day_of_week == 6), axis=0)
    frame.iloc[115], frame.iloc[114, 8:] = np.nan, np.nan
    outside = fb.simulate(120, ar=0.5, grid=7, seed=3).to_frame().set_axis(days.index)

    def run(frame, outside):
        covariates = {
            "curves": fb.Curves(outside),
            "level": fb.Covariate(outside[0.0], 2),
        }
        model = {"model": fb.Model(predictor, transform="log", engine="numpy")}
        result = fb.backtest(frame, model, 6, h=3, covariates=covariates, **options)
        return result._records["model"].values

    before = run(frame, outside)
    frame.iloc[116:] *= 3
    outside.iloc[116:] += 50
    after = run(frame, outside)
    np.testing.assert_array_equal(after[:, :, :3], before[:, :, :3])
    if predictor != fb.Mean():  # whose forecast need not move at all
        assert not np.array_equal(after[0, 0, 3:], before[0, 0, 3:])


@pytest.mark.parametrize("reestimate", [True, False])
@pytest.mark.parametrize("window", [None, 60])
def test_a_backtest_is_fit_update_and_forecast_by_hand(days, reestimate, window):
    frame, model = days.to_frame(), fb.Model(transform="sqrt", season=4)
    frame.iloc[117, :3] = np.nan
    outside = {"x": frame[4.0] ** 2}
    options = {"refit": 3, "reestimate": reestimate, "window": window}
    result = fb.backtest(frame, {"m": model}, 5, h=2, covariates=outside, **options)
    expected = {}
    for origin in range(115, 120):
        known = {"x": outside["x"][:origin]}
        if origin in (115, 118):
            fit = model.fit(frame[:origin][-(window or origin) :], known)
        else:
            fit = fit.update(frame[origin - 1 : origin], known, reestimate=reestimate)
        squares = (fit.forecast(2).mean - frame[origin : origin + 2]) ** 2
        for step, error in enumerate(squares.mean(axis=1).dropna(), start=1):
            expected[frame.index[origin - 1], step] = error
    assert result.errors["m"].to_dict() == pytest.approx(expected)


def test_the_summary_scores_errors_bands_and_who_took_covariates(days):
    models = {"var": fb.Model(), "naive": fb.Model(fb.Naive())}
    outside = {"wind": np.random.default_rng(0).normal(size=120)}
    table = fb.backtest(
        days, models, 20, refit=None, level=80, covariates=outside
    ).summary()
    errors = np.mean(np.diff(days.values[-21:], axis=0) ** 2, axis=1)
    bands = [
        fb.forecast(days[:n], 1, 80, predictor=fb.Naive()) for n in range(100, 120)
    ]
    lower, upper = (
        np.vstack([getattr(x, e)(80) for x in bands]) for e in ("lower", "upper")
    )
    inside = ((lower <= days.values[100:]) & (days.values[100:] <= upper)).all(axis=1)
    assert table.loc["naive"].to_dict() == pytest.approx(
        {
            "mse": errors.mean(),
            "median": np.median(errors),
            "sd": errors.std(ddof=1),
            "coverage-80": 100 * inside.mean(),
            "width-80": np.mean(upper - lower),
            "covariates": "",
            "mae": np.abs(np.diff(days.values[-21:], axis=0)).mean(),
        }
    )
    assert table.loc["var", "covariates"] == "wind"


def test_two_jobs_give_the_numbers_of_one(days):
    serial, parallel = (
        fb.backtest(days, {"var": fb.Model()}, 6, refit=2, n_jobs=jobs).errors
        for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(serial, parallel, check_exact=True)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"n_test": 119}, "leave at least 2"),
        ({"n_test": 5, "window": 200}, "window"),
        ({"n_test": 5, "refit": 0}, "refit"),
        ({"n_test": 5, "n_jobs": 0}, "n_jobs"),
        (
            {"n_test": 110, "level": 95},
            "model 'var', fitted up to 2024-01-10: a 95% band",
        ),
    ],
)
def test_an_impossible_backtest_names_its_cause(days, options, message):
    with pytest.raises(fb.DataError, match=message):
        fb.backtest(days, {"var": fb.Model()}, **options)


def test_a_faulty_reading_is_named_once_however_many_fits_see_it(days):
    frame = days.to_frame()
    frame.iloc[50, 3] = -999
    with pytest.warns(fb.DataWarning, match="-999") as raised:
        fb.backtest(frame, {"m": fb.Model(engine="numpy")}, 5)
    assert len(raised) == 1


@pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
def test_a_reading_is_not_dropped_on_the_evidence_of_later_ones(days):
    frame = days.to_frame()
    frame.iloc[110:, :] = frame.iloc[110, 0]  # a sensor sticks, as only time shows
    frame.iloc[110, :9] = days.values[110, :9]
    models = {"m": fb.Model(outliers="drop", engine="numpy")}
    whole, early = (
        fb.backtest(frame[:end], models, end - 108, refit=None, reestimate=False)
        for end in (120, 112)
    )
    pd.testing.assert_frame_equal(whole.forecasts["m"][:4], early.forecasts["m"])
