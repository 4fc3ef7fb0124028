"""Totals add their parts' forecasts, and their errors on the same dates."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore:.*its readings stop at")
ALL = {"all": None}


def width(forecast):
    return (forecast.upper(80) - forecast.lower(80)).values.mean()


def spread(paths):
    return paths.values.std(axis=0).mean()


@pytest.mark.parametrize("transform", [None, "log"])
def test_a_total_is_the_sum_of_its_parts(wide, transform):
    model = fb.Model(transform=transform, engine="numpy")
    totals = {"two": ["north", "south"], "three": ["two", "east"], **ALL}
    fits = fb.fit_many(wide[:-5], model, totals=totals)
    result, paths = fits.forecast(2, 80, bias_adjust=True), fits.simulate(2, 50, seed=1)
    for total, parts in (("two", totals["two"]), ("three", wide), ("all", wide)):
        np.testing.assert_allclose(
            result[total].mean, sum(result[x].mean for x in parts)
        )
        np.testing.assert_allclose(
            paths[total].values, sum(paths[x].values for x in parts)
        )
    np.testing.assert_allclose(
        result["all"].upper(80).iloc[0, :7], wide[-12:-5].sum(axis=1)
    )
    assert list(result["all"].to_frame()) == list(result["east"].to_frame())


@pytest.mark.parametrize("factor, share", [(2, 1), (-1, 0)], ids=["alike", "opposed"])
@pytest.mark.parametrize("shorter", [0, 9])
def test_errors_that_move_together_widen_it(wide, factor, share, shorter):
    """`Naive`'s errors on a date do not depend on when a series began."""
    north = fb.read_curves(wide["north"]).to_frame()
    panel = {"a": north, "b": (100 + factor * north)[shorter:]}
    fits = fb.fit_many(panel, fb.Model(fb.Naive(), engine="numpy"), totals=ALL)
    for size, result in (
        (width, fits.forecast(2, 80)),
        (spread, fits.simulate(seed=1)),
    ):
        ratio = size(result["all"]) / (size(result["a"]) + size(result["b"]))
        assert ratio == pytest.approx(share, abs=0.25 if shorter else 0.02)


def test_independent_errors_add_in_squares(wide, model):
    paths = fb.fit_many(wide, model, totals=ALL).simulate(seed=1)
    expected = np.sqrt(sum(spread(paths[name]) ** 2 for name in wide))
    assert spread(paths["all"]) == pytest.approx(expected, rel=0.15)


def test_a_part_that_is_behind_is_forecast_further(wide, model):
    panel = {"north": wide["north"], "south": wide["south"][:-24]}
    fits = fb.fit_many(panel, model, totals=ALL)
    right = fits["north"].forecast().mean + fits["south"].forecast(3).mean[2:]
    np.testing.assert_allclose(fits.forecast(level=80)["all"].mean, right)
    assert fits.simulate(seed=1).summarize("max").loc["all"].index.equals(right.index)


def test_a_part_too_new_for_a_band_of_its_own_still_counts(wide):
    panel = {"old": wide["north"], "new": wide["south"][-8 * 12 :] / 10}
    model = fb.Model(fb.Naive(), engine="numpy")
    result = fb.forecast_many(panel, model, level=[80, 95], totals=ALL, n_jobs=1)
    assert list(result.failures) == ["new"]
    assert width(result["all"]) == pytest.approx(width(result["old"]), rel=0.1)


def test_a_total_is_never_too_small_in_silence(wide, model):
    totals = {"named": ["north", "east"], "alone": ["east"], **ALL}
    with pytest.warns(fb.DataWarning, match="it leaves out east"):
        result = fb.forecast_many(
            wide.assign(east=np.nan), model, totals=totals, n_jobs=1
        )
    assert all("leaves out east" in result.warnings[x][0] for x in ("named", "all"))
    assert "its part 'east' has no forecast" in result.failures["alone"]


@pytest.mark.parametrize(
    "change", [lambda x: x[::2], lambda x: x.tz_convert("-05:00")], ids=["step", "zone"]
)
def test_parts_that_cannot_be_added_are_named(wide, model, change):
    wide = wide.tz_localize("UTC")
    panel = {"a": wide["north"], "b": change(wide["south"])}
    result = fb.forecast_many(panel, model, totals=ALL, n_jobs=1)
    assert "differ in their grid or their time zone" in result.failures["all"]


@pytest.mark.parametrize(
    "totals, message",
    [
        ({"all": ["north", "west"]}, "'west', which is neither"),
        ({"north": ["south"]}, "a series' name"),
        ({"all": ["north", "north"]}, "only once"),
        (["north"], "must map"),
    ],
)
def test_bad_totals_are_refused(wide, totals, message):
    with pytest.raises(fb.DataError, match=message):
        fb.fit_many(wide, totals=totals)


def test_a_backtest_scores_each_series_and_the_total(wide, model):
    models = {"ridge": model, "naive": fb.Model(fb.Naive(), engine="numpy")}
    options = {"h": 2, "refit": 3, "level": 80, "issued_at": "10:00"}
    result = fb.backtest_many(wide, models, 4, totals=ALL, **options)
    single = fb.backtest(wide["east"], models, 4, **options)
    pd.testing.assert_frame_equal(
        result.summary("step").loc["east"], single.summary("step")
    )
    pd.testing.assert_frame_equal(
        result.compare("naive").loc["east"], single.compare("naive")
    )
    summed = sum(result[name].forecasts["ridge"] for name in wide).iloc[-1]
    error = np.mean((summed.values - wide[-12:].sum(axis=1))[5:] ** 2)
    assert result["all"].errors["ridge"].iloc[-1] == pytest.approx(error)


def test_a_backtest_shares_only_what_came_before_each_origin(wide):
    model = fb.Model(fb.Drift(), engine="numpy", outliers="keep")
    panel = {name: fb.read_curves(column) for name, column in wide.items()}
    result = fb.backtest_many(panel, {"m": model}, 4, refit=2, together=True)
    for row in (0, 2):
        past = {name: curves[: 86 + row] for name, curves in panel.items()}
        right = fb.forecast_many(past, model, together=True, n_jobs=1)["east"].mean
        np.testing.assert_allclose(
            result["east"].forecasts["m"].iloc[row], right.iloc[0]
        )
    # South's test comes ten days sooner, so no later curve of north may reach it.
    panel["south"], later = panel["south"][:80], panel["north"].to_frame()
    later[76:] += 100
    one, other = (
        fb.backtest_many(x, {"m": model}, 4, refit=None, together=True)["south"].errors
        for x in (panel, panel | {"north": later})
    )
    pd.testing.assert_frame_equal(one, other)
