"""Forecasts for a set date, and totals whose parts are late, new or failing."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
DAY, ALL = 12, {"all": None}  # The meters' last day is 30 March 2024.


def test_a_start_gives_the_later_steps_of_a_longer_forecast(wide, model):
    fit = model.fit(wide["north"][:-5])
    options = {"level": 80, "quantiles": 0.3}
    longer = fit.forecast(4, **options).to_frame()
    later = fit.forecast(2, start="2024-04-01", **options)
    expected = longer[2 * DAY :].reset_index(drop=True)
    pd.testing.assert_frame_equal(later.to_frame(), expected)
    assert later.origin == pd.Timestamp("2024-03-29") and later.plot()
    paths = fit.simulate(2, 20, seed=1, start=datetime.date(2024, 4, 1))
    assert (paths.values == fit.simulate(4, 20, seed=1).values[:, 2:]).all()


@pytest.mark.parametrize(
    "index, start, first",
    [
        (range(1900, 2020), "2030", 2030),
        (pd.period_range("2010-01", periods=120, freq="M"), "2020-03", "2020-03"),
        (pd.bdate_range(end="2024-03-28", periods=120), "2024-03-30", "2024-04-01"),
        ([f"run {n}" for n in range(120)], "run 125", "run 125"),
    ],
)
def test_a_start_is_a_label_of_any_kind(days, model, index, start, first):
    fit = model.fit(fb.Curves(days.values, index=index))
    assert str(fit.forecast(start=start).mean.index[0]).startswith(str(first))


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_tomorrow_goes_by_the_curves_zone(wide, model, zone):
    """The two zones are 25 hours apart, so no one date is right for both."""
    before = datetime.datetime.now(ZoneInfo(zone)).date()
    stamps = pd.date_range(end=before, periods=len(wide) + 1, freq="120min", tz=zone)
    fit = model.fit(wide["north"].set_axis(stamps[:-1]))
    first = fit.forecast(start="tomorrow").mean.index[0].date()
    after = datetime.datetime.now(ZoneInfo(zone)).date()
    assert first - datetime.timedelta(days=1) in (before, after)


@pytest.mark.parametrize(
    "options, code",
    [
        ({"start": "2024-03-30"}, "start_passed"),
        ({"start": "2024-04-03", "max_age": 3}, "stale"),
        ({"start": "01/04/2024"}, "bad_input"),
        ({"start": 5}, "bad_input"),
        ({"max_age": 3}, "bad_input"),
    ],
)
def test_a_start_that_cannot_be_met_is_refused(wide, model, options, code):
    for fitted in (model.fit(wide["north"]), fb.fit_many(wide, model)):
        with pytest.raises(fb.DataError) as caught:
            fitted.forecast(**options)
        assert caught.value.code == code
        assert fitted.forecast(start="2024-04-02", max_age=3)


def test_blank_days_do_not_make_a_history_fresh(days, model):
    frame = days.to_frame()
    frame[-5:] = np.nan
    with pytest.raises(fb.DataError, match="stop at 2024-04-24, 6 curves before"):
        model.fit(frame).forecast(start="2024-04-30", max_age=5)


@pytest.mark.parametrize("reconcile", ["bottom-up", "mint"])
def test_late_meters_are_delivered_for_the_same_days(wide, model, reconcile):
    panel = {x: wide[x][: len(wide) - late] for x, late in zip(wide, (0, 5, 3 * DAY))}
    fits = fb.fit_many(panel, model, totals=ALL, reconcile=reconcile)
    result = fits.forecast(2, 80, start="2024-04-01")
    paths = fits.simulate(2, 20, seed=1, start="2024-04-01")
    for name in [*wide, "all"]:
        assert list(result[name].mean.index.day) == [1, 2]
    np.testing.assert_allclose(result["all"].mean, sum(result[x].mean for x in wide))
    np.testing.assert_allclose(paths["all"].values, sum(paths[x].values for x in wide))


def test_tomorrow_from_an_old_export_gets_one_warning(wide, model):
    long_ago = pd.Timestamp.now().normalize() - pd.Timedelta(days=120)
    old = wide.set_axis(pd.date_range(long_ago, periods=len(wide), freq="120min"))
    for fitted in (model.fit(old["north"]), fb.fit_many(old, model)):
        with pytest.warns(fb.DataWarning) as caught:
            fitted.forecast(start="tomorrow")
        (message,) = (x.message for x in caught if x.message.code == "stale_series")
        assert f"stop at {old.index[-1].date()}, long before" in str(message)


def test_a_picture_leaves_room_for_the_days_before_the_start(wide, model):
    ax = model.fit(wide["north"]).forecast(start="2024-04-02").plot().axes[0]
    observed, forecast = (line.get_xdata() for line in ax.lines[:2])
    assert forecast[0] - observed[-1] == 2 + 2 * 24


@pytest.mark.parametrize("share, is_doubted", [(1, True), (1.1, False)])
def test_a_column_of_sums_is_not_counted_twice_in_silence(
    wide, model, share, is_doubted
):
    table = wide.assign(grid=(share * wide.sum(axis=1)).round(1))
    tested = fb.backtest_many(table, {"m": model}, 3, totals=ALL, n_jobs=1)
    for result in (fb.fit_many(table, model, totals=ALL).forecast(), tested):
        said = " ".join(result.warnings.get("all", ()))
        assert ("'grid' reads the sum of the others" in said) == is_doubted


def test_a_stale_series_fails_and_its_total_says_so(wide, model):
    panel = {"north": wide["north"], "south": wide["south"][: -5 * DAY]}
    fits = fb.fit_many(panel, model, totals=ALL)
    result = fits.forecast(start="2024-03-31", max_age=2)
    assert list(result) == ["north", "all"] and "2024-03-25" in result.failures["south"]
    assert "an estimate for south from old readings" in result.warnings["all"][0]
    np.testing.assert_allclose(result["all"].mean, fits.forecast()["all"].mean)


@pytest.mark.parametrize("reconcile", ["bottom-up", "mint"])
@pytest.mark.parametrize("n_days", [0.5, 1, 4, 5, 9])
def test_a_large_new_meter_counts_in_its_total(wide, model, n_days, reconcile):
    totals = {"named": ["north", "new"], **ALL}
    new = 10 * wide["east"][-int(n_days * DAY) :]
    panel = {"north": wide["north"], "new": new}
    fits = fb.fit_many(panel, model, totals=totals, reconcile=reconcile)
    result, paths = fits.forecast(level=90), fits.simulate(n_paths=50, seed=1)
    for total in totals:
        assert "it takes new at the mean" in result.warnings[total][0]
        assert result[total].mean.values.mean() == pytest.approx(220, rel=0.06)
        assert paths[total].values.mean() == pytest.approx(220, rel=0.06)
    if n_days > 1:  # Its spread, which is ten times the other's, is in the band.
        width = {
            k: (x.upper(90) - x.lower(90)).values.mean() for k, x in result.items()
        }
        assert width["all"] > 3 * width["north"]


def test_a_meter_that_lacks_its_weather_costs_the_total_nothing(wide, model):
    heat = fb.Covariate(wide.pop("east"), lag=0)
    own = {"north": None, "south": {"heat": heat}}
    result = fb.fit_many(wide, model, covariates=own, totals=ALL).forecast(level=80)
    assumed = result["all"].mean - result["north"].mean
    last_week = wide["south"].to_numpy()[-7 * DAY :].reshape(7, DAY).mean(axis=0)
    np.testing.assert_allclose(assumed.iloc[0], last_week, atol=0.1)
    assert list(result.failures) == ["south"]


def test_a_meter_that_is_long_gone_is_left_out(wide, model):
    panel = {"north": wide["north"], "gone": wide["south"][: 20 * DAY]}
    result = fb.fit_many(panel, model, totals=ALL).forecast()
    np.testing.assert_allclose(result["all"].mean, result["north"].mean)
    assert "leaves out gone" in result.warnings["all"][0]


def test_a_panels_forecast_past_the_limit_is_refused_at_once():
    curves = fb.Curves(np.arange(3 * 1440.0).reshape(3, -1))
    panel, model = (
        dict.fromkeys(range(14), curves),
        fb.Model(fb.Naive(), engine="numpy"),
    )
    with pytest.raises(fb.DataError, match="past the limit"):
        fb.forecast_many(panel, model, 10_000)
    with pytest.raises(fb.DataError, match="past the limit"):
        fb.fit_many(panel, model).forecast(10_000)
