"""Where holidays come from, which day they are like, and when they run out."""

import warnings

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # some versions announce their next one on import
    import holidays

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")


def model(days_off, predictor=None):
    return fb.Model(predictor, holidays=days_off, engine="numpy", outliers="keep")


def at_levels(days, levels=100):
    noise = np.random.default_rng(0).normal(size=(len(days), 6))
    return pd.DataFrame(np.reshape(levels, (-1, 1)) + noise, days)


def is_skipped(days_off, day):
    """Whether the forecast of business days passes over `day`."""
    past = at_levels(
        pd.bdate_range(end=day, periods=6)[:-1].union(
            pd.bdate_range(end=pd.Timestamp(day) - pd.Timedelta(days=8), periods=5)
        )
    )
    return model(days_off, fb.Naive()).fit(past).forecast().mean.index[
        0
    ] != pd.Timestamp(day)


@pytest.mark.parametrize(
    "code, day, is_holiday",
    [
        ("GB", "2024-07-12", False),
        ("GB-NIR", "2024-07-12", True),
        ("GB", "2024-08-05", False),
        ("GB-SCT", "2024-08-05", True),
        ("GB-ENG", "2024-08-26", True),
        ("GB", "2024-12-25", True),
        ("CA", "2024-02-19", False),
        ("CA-ON", "2024-02-19", True),
        ("CA", "2024-07-01", True),
        ("FR", "2024-08-15", True),
        ("IN", "2024-10-02", True),
    ],
)
def test_a_code_gives_the_days_of_its_own_place(code, day, is_holiday):
    assert is_skipped(code, day) == is_holiday


@pytest.mark.parametrize("given", ["SE", "NO", holidays.SE(), holidays.NO()], ids=str)
def test_ordinary_sundays_are_not_holidays(given):
    fit = model(given).fit(at_levels(pd.date_range("2023-07-01", "2023-10-31")))
    assert "(0 in the history" in " ".join(fit.summary().split())


def test_the_packages_objects_are_taken_for_any_year_and_left_as_they_are():
    calendar = holidays.AT()
    calendar.append("2024-03-05")
    years = set(calendar.years)
    assert is_skipped(calendar, "2024-03-05") and is_skipped(calendar, "2031-05-01")
    assert is_skipped(holidays.AT() + holidays.US(), "2024-07-04")
    assert calendar.years == years


@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge()], ids=repr)
@pytest.mark.parametrize("resting", [[4, 5], [4], [0], [5, 6]], ids=str)
def test_a_first_holiday_is_like_the_days_of_rest(resting, predictor):
    days = pd.date_range("2024-02-01", "2024-04-23")
    past = at_levels(days, np.where(days.day_of_week.isin(resting), 50, 100))
    forecast = model(["2024-04-24"], predictor).fit(past).forecast()
    assert forecast.mean.values.mean() == pytest.approx(50, abs=2)


def test_a_list_that_has_run_out_is_named_once_a_holiday_is_due():
    fit = model(["2023-05-01", "2023-12-25"]).fit(
        at_levels(pd.date_range("2023-04-01", "2024-04-27"))
    )
    fit.forecast(2)
    with pytest.warns(fb.DataWarning, match="list of holidays ends at 2023-12-25"):
        fit.forecast(4)


def test_a_year_that_the_package_lacks_is_named(monkeypatch):
    def until_2026(country, subdiv=None, years=None):
        return (
            {pd.Timestamp(years, 2, 4).date(): "National day"} if years < 2027 else {}
        )

    monkeypatch.setattr(holidays, "country_holidays", until_2026, raising=False)
    fit = model("ZZ").fit(at_levels(pd.date_range("2026-01-01", "2026-12-30")))
    fit.forecast()
    with pytest.warns(fb.DataWarning, match="0 holiday.* for ZZ in 2027"):
        fit.forecast(2)
