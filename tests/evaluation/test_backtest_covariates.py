"""Backtests whose covariates say nothing in some of the training windows."""

import pickle

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

DATES = pd.date_range("2024-01-01", periods=120)
RANDOM = np.random.default_rng(0)
NOISE = pd.Series(RANDOM.normal(size=120), DATES)
OTHER = pd.Series(RANDOM.normal(size=120), DATES)
LATE = np.arange(120) >= 105  # so the first window, of 100 curves, has none of it
FLAG = pd.Series(LATE * (np.arange(120) % 3 == 0) * 1.0, DATES)
SHAPES = fb.simulate(120, ar=0.5, grid=7, seed=3).to_frame().set_axis(DATES)
LINES = pd.DataFrame(np.outer(NOISE, np.ones(7)), DATES, SHAPES.columns)
MODEL = fb.Model(engine="numpy")

# The covariates, what is left of them in the first window, and the note.
TEN_ROWS = np.arange(120) >= 100  # the fewest that the second window can learn from
CASES = {
    "constant": ({"f": fb.Covariate(FLAG, 0)}, {}, "covariate 'f' .* constant"),
    "column": (
        {"v": pd.DataFrame({"a": FLAG, "b": NOISE, "c": 2 + FLAG.shift(1).fillna(0)})},
        {"v": NOISE},
        "column '[ac]' of covariate 'v' .* constant",
    ),
    "missing": (
        {"m": NOISE.where(TEN_ROWS), "o": OTHER},
        {"o": OTHER},
        "'m' .* missing",
    ),
    "missing column": (
        {"v": pd.DataFrame({"a": NOISE, "b": OTHER.where(TEN_ROWS)})},
        {"v": NOISE},
        "column 'b' .* missing",
    ),
    "collinear": (
        {"a": NOISE, "b": 2 * NOISE + FLAG},
        {"a": NOISE},
        "'b' .* collinear",
    ),
    "nonlinear": ({"f": fb.Covariate(FLAG, nonlinear=True)}, {}, "'f' .* constant"),
    "constant curves": ({"c": fb.Curves(SHAPES.mul(LATE, axis=0))}, {}, "constant"),
    "missing curves": (
        {"c": fb.Curves(SHAPES.mul(np.where(TEN_ROWS, 1, np.nan), axis=0))},
        {},
        "'c' .* missing",
    ),
    "components": (
        {
            "c": fb.Covariate(
                fb.Curves(LINES + SHAPES.mul(LATE, axis=0)), n_components=3
            )
        },
        {"c": fb.Covariate(fb.Curves(LINES), n_components=1)},
        "'c' past component 1",
    ),
}


@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge()])
@pytest.mark.parametrize("given, rest, note", CASES.values(), ids=CASES.keys())
def test_a_window_is_fitted_without_what_says_nothing_in_it(
    days, predictor, given, rest, note
):
    model = fb.Model(predictor, engine="numpy")
    with pytest.warns(fb.DataWarning, match=note) as notes:
        result = fb.backtest(days, {"m": model}, 20, refit=10, covariates=given)
    notes = [x for x in notes if "later than the curves" not in str(x.message)]
    assert all("1 of 2 fits" in str(x.message) for x in notes)
    assert all("up to 2024-04-09" in str(x.message) for x in notes)
    forecasts = result.forecasts["m"].to_numpy()
    for row, covariates in ((0, rest), (10, given)):
        by_hand = model.fit(days[: 100 + row], covariates).forecast().mean
        np.testing.assert_allclose(forecasts[row], by_hand.iloc[0])
    assert result.summary().loc["m", "covariates"] == ", ".join(given)


@pytest.mark.parametrize("reestimate", [True, False])
def test_a_single_fit_does_without_the_covariate_throughout(days, reestimate):
    options = {"refit": None, "reestimate": reestimate, "h": 2}
    with pytest.warns(fb.DataWarning, match="1 of 1 fit"):
        result = fb.backtest(days, {"m": MODEL}, 20, covariates={"f": FLAG}, **options)
    plain = fb.backtest(days, {"m": MODEL}, 20, **options)
    pd.testing.assert_frame_equal(result.errors, plain.errors)


@pytest.mark.parametrize("method", ["ols", "yule-walker"])
def test_a_flag_may_slide_in_and_out_of_the_window(days, engine, method):
    flag = pd.Series(np.isin(np.arange(120), [53, 116]) * 1.0, DATES)
    model = fb.Model(fb.VAR(3, 2, method=method), engine=engine)
    options = {"window": 60, "level": 80, "covariates": {"f": fb.Covariate(flag, 0)}}
    with pytest.warns(fb.DataWarning, match="'f' was left out"):
        result = fb.backtest(days, {"m": model}, 11, **options)
    assert (result.errors["m"] < 5 * days.values.var()).all()


def test_a_hinge_that_only_the_last_row_passes_is_left_out(days):
    # At lag 1 the window's last row sets the knots, and is no curve's regressor.
    level = pd.Series(np.arange(120) % 3 + FLAG * 5.0, DATES)
    covariates = {"x": fb.Covariate(level, nonlinear=True)}
    with pytest.warns(fb.DataWarning, match="nonlinear part of covariate 'x'"):
        result = fb.backtest(days, {"m": MODEL}, 14, refit=7, covariates=covariates)
    by_hand = MODEL.fit(days[:106], {"x": level}).forecast().mean
    np.testing.assert_allclose(result.forecasts["m"].iloc[0], by_hand.iloc[0])


def test_workers_give_the_same_numbers_and_one_note(days):
    results = []
    for jobs in (1, 2):
        options = {"refit": 3, "covariates": {"f": FLAG}, "n_jobs": jobs}
        with pytest.warns(fb.DataWarning, match="3 of 7 fit") as notes:
            results.append(fb.backtest(days, {"m": MODEL}, 20, **options).errors)
        assert len(notes) == 1
    pd.testing.assert_frame_equal(*results, check_exact=True)


def test_a_covariate_that_never_varies_is_still_refused(days):
    with pytest.raises(fb.DataError, match="model 'm'.*'f' is constant"):
        fb.backtest(days, {"m": MODEL}, 5, covariates={"f": 0 * FLAG})
    with pytest.raises(fb.DataError, match="'f' is constant") as refusal:
        MODEL.fit(days[:100], {"f": FLAG})
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
