"""What the calendar, a covariate or a trend says about a reading that looks faulty."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")
DAYS = pd.date_range("2023-01-02", periods=301)
SPECIAL = DAYS.isin(DAYS[50::50])  # The last of them is the day to forecast.
NOISE = np.random.default_rng(0).normal(0, 3, (301, 24))
YEARS, AGES = np.arange(1980, 2034), np.arange(50, 91)
TREND = pd.DataFrame(
    np.exp(-9.5 + 0.085 * AGES - 0.018 * (YEARS[:, None] - 1980)), YEARS, AGES
)
RATES = TREND * np.random.default_rng(1).lognormal(0, 0.015, TREND.shape)
DRIFT = fb.Model(fb.Drift(), transform="log", outliers="drop", engine="numpy")


def model(outliers="drop", **options):
    return fb.Model(fb.Ridge(), engine="numpy", outliers=outliers, **options)


def load(levels):
    return pd.DataFrame(np.reshape(levels, (301, -1)) + NOISE, DAYS)[:-1]


def tomorrow(fit):
    return fit.forecast().mean.to_numpy().mean()


@pytest.mark.parametrize("level", [40, 400])
def test_declared_holidays_are_kept_in_fits_updates_and_saved_fits(level, tmp_path):
    days = load(np.where(SPECIAL, level, 100))
    assert len(model("keep").fit(days).outliers) == 5 * 24
    with_holidays = model(holidays=DAYS[SPECIAL])
    assert tomorrow(with_holidays.fit(days)) == pytest.approx(level, rel=0.1)
    with_holidays.fit(days[:220]).save(tmp_path / "fit.fb")
    assert fb.load(tmp_path / "fit.fb").update(days[220:]).outliers.empty
    fb.backtest(days, {"ridge": with_holidays}, 2)


def test_a_shop_that_closes_on_one_holiday_has_no_dead_sensor():
    days = load(np.full(301, 100))
    days.iloc[150] = 0
    assert set(model("keep").fit(days).outliers["kind"]) == {"dead"}
    assert model(holidays=DAYS[SPECIAL]).fit(days).outliers.empty


@pytest.mark.parametrize("value", [9000, -999])
def test_a_fault_on_a_holiday_is_still_found(value):
    days = load(np.where(SPECIAL, 40, 100))
    days.iloc[150, 5] = value
    found = model("keep", holidays=DAYS[SPECIAL]).fit(days).outliers
    assert found["value"].tolist() == [value]


@pytest.mark.parametrize("lag", [0, 1])
def test_days_that_a_covariate_marks_are_kept_and_others_are_not(lag):
    days = load(np.where(SPECIAL, 40, 100))
    marks = pd.Series(np.roll(SPECIAL, -lag) * 1.0, DAYS)
    closed = {"closed": fb.Covariate(marks, lag)}
    fit = model().fit(days[:220], closed).update(days[220:])
    assert tomorrow(fit) == pytest.approx(40, abs=6)
    days.iloc[120] -= 60
    assert set(model("keep").fit(days, closed).outliers["curve"]) == {DAYS[120]}


def test_one_heat_wave_and_its_load_confirm_each_other():
    heat = pd.Series(np.random.default_rng(2).normal(20, 1, 301), DAYS)
    heat.iloc[150:152] = 45
    days = load(100 + 4 * heat.to_numpy())
    assert len(model("keep").fit(days).outliers) == 48
    assert model().fit(days, {"heat": fb.Covariate(heat, 0)}).outliers.empty


def test_a_faulty_covariate_explains_nothing():
    heat = pd.Series(np.random.default_rng(2).normal(20, 1, 301), DAYS)
    days = load(np.full(301, 100))
    heat.iloc[150], days.iloc[150] = 400, 10 * days.iloc[150]
    found = model("keep").fit(days, {"heat": fb.Covariate(heat, 0)}).outliers
    assert found["series"].value_counts().to_dict() == {"curves": 24, "heat": 1}


def test_hours_that_a_functional_covariate_explains_are_kept():
    pump = np.zeros((301, 24))
    pump[SPECIAL, 9:12] = 1
    days = load(100 + 80 * pump)
    assert len(model("keep").fit(days).outliers) == 15
    schedule = fb.Covariate(fb.Curves(pump, range(24), DAYS), 0)
    assert model().fit(days, {"pump": schedule}).outliers.empty


def with_shock(last_year, factors):
    rates = RATES.loc[:last_year].copy()
    for year, factor in enumerate(factors, 2020):
        rates.loc[year] *= factor
    return rates


@pytest.mark.parametrize("factors", [[1.18], [1.18, 1.18], [1.2, 1.1], [0.8], [2, 2]])
@pytest.mark.parametrize("last_year", [2022, 2023])
def test_a_dropped_shock_sets_neither_slope_nor_level(last_year, factors):
    with pytest.warns(fb.DataWarning, match=r"2020 \(a shock"):
        fit = DRIFT.fit(with_shock(last_year, factors))
    assert set(fit.outliers["curve"]) == set(range(2020, 2020 + len(factors)))
    ratios = fit.forecast(10).mean / TREND.loc[last_year + 1 : last_year + 10]
    np.testing.assert_allclose(ratios.mean(axis=1), 1, atol=0.01)


@pytest.mark.parametrize("factors", [[1.18], [1.18, 1.18], [1.5]])
def test_a_shock_that_may_last_is_named_and_kept_until_it_passes(factors):
    rates = with_shock(2023, factors)
    with pytest.warns(fb.DataWarning, match="off its trend, in 2020") as caught:
        fit = DRIFT.fit(rates.loc[: 2019 + len(factors)])
    assert [each.message.code for each in caught] == ["off_trend"]
    assert fit.outliers.empty
    with pytest.warns(fb.DataWarning, match="a shock"):
        assert set(fit.update(rates).outliers["kind"]) == {"shock"}


def test_a_lasting_step_in_a_trend_is_no_shock():
    assert DRIFT.fit(with_shock(2025, [1.18] * 6)).outliers.empty


def test_a_last_year_in_another_unit_is_a_fault():
    with pytest.warns(fb.DataWarning, match="whole curve far off"):
        DRIFT.fit(with_shock(2020, [1000]))


def test_the_influenza_of_1919_is_the_one_shock_in_australias_century():
    rates = fb.datasets.australian_mortality()
    found = fb.Model(outliers="keep", engine="numpy").fit(rates).outliers
    assert set(found["curve"]) == {1919, 1920} and set(found["kind"]) == {"shock"}
