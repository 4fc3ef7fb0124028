"""A forecast's parts add up, and find causes that are known."""

import io
import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")

DAYS = pd.date_range(end="2024-06-03", periods=143)  # the last three from a Saturday
HOURS = np.arange(0, 24, 2.0)
KEYS = ["series", "curve", "point", "time"]


def model(predictor=None, **options):
    return fb.Model(predictor or fb.VAR(), engine="numpy", outliers="keep", **options)


def parts_of(contributions):
    return contributions.to_frame().drop(columns=KEYS, errors="ignore")


def assert_adds_up(contributions, forecast):
    table = forecast.to_frame()
    keys = [key for key in KEYS if key in table]
    pd.testing.assert_frame_equal(contributions.to_frame()[keys], table[keys])
    total = parts_of(contributions).sum(axis=1, skipna=False)
    np.testing.assert_allclose(total, table["mean"], rtol=1e-8, atol=1e-9)


@pytest.fixture(scope="module")
def heating():
    """A degree takes off 5, and a weekend 28. The Saturday is 8 degrees too cold."""
    random = np.random.default_rng(0)
    heat, wind = (pd.Series(random.normal(10, 4, len(DAYS)), DAYS) for _ in range(2))
    heat.iloc[-3] = heat[:-3].mean() - 8
    level = 300 - 5 * heat - 28 * (DAYS.day_of_week > 4)
    values = level.to_numpy()[:-3, None] + random.normal(0, 2, (140, 12))
    weather = {"heat": fb.Covariate(heat, lag=0), "wind": fb.Covariate(wind, lag=0)}
    return fb.Curves(values, HOURS, DAYS[:-3]), weather


def test_the_parts_add_up_for_every_predictor(predictor, days):
    fit = model(predictor, transform="log").fit(days[:60])
    assert_adds_up(fit.contributions(3), fit.forecast(3))


@pytest.mark.parametrize(
    "predictor, options",
    [
        (fb.VAR(), {"season": "weekday"}),
        (fb.Ridge(), {"season": "weekday", "transform": "asinh"}),
        (fb.Auto(), {"season": "weekday"}),
    ],
    ids=["var", "ridge", "auto"],
)
def test_the_parts_find_the_causes(heating, predictor, options):
    fit = model(predictor, **options).fit(*heating)
    assert_adds_up(fit.contributions(3), fit.forecast(3))
    found = parts_of(fit.contributions()).mean().to_dict()
    usual = heating[0].values.mean()
    wanted = {"usual": usual, "calendar": -20, "recent": 0, "heat": 40, "wind": 0}
    assert found == pytest.approx(wanted, abs=7)


def test_a_weekday_that_only_the_predictor_knows_is_the_calendars(heating):
    fit = model(fb.Ridge(), season=None).fit(*heating)
    found = parts_of(fit.contributions()).mean()
    assert found["calendar"] == pytest.approx(-20, abs=5)
    assert found["usual"] == pytest.approx(heating[0].values.mean(), abs=1)


def test_the_last_curve_of_naive_is_all_recent(days):
    found = parts_of(model(fb.Naive()).fit(days).contributions())
    mean = days.values.mean(axis=0)
    wanted = np.column_stack([mean, 0 * mean, days.values[-1] - mean])
    np.testing.assert_allclose(found, wanted, atol=1e-10)


def test_a_trend_is_no_part_of_the_usual_curve():
    falling = np.outer(np.arange(40.0, 9, -1), [1, 2])
    found = parts_of(model(fb.Drift()).fit(falling).contributions(2))
    np.testing.assert_allclose(found["usual"], [25, 50, 25, 50])
    np.testing.assert_allclose(found["recent"], [-16, -32, -17, -34])


@pytest.mark.parametrize("count, tolerance", [(3, 1e-9), (7, 0.01)])
def test_factors_are_shared_as_shapley_values(count, tolerance):
    random = np.random.default_rng(1)
    inputs = random.normal(size=(201, count))
    logs = random.normal(0.1 * inputs[:-1].sum(axis=1, keepdims=True), 0.01, (200, 6))
    given = {f"x{j}": fb.Covariate(pd.Series(x), lag=0) for j, x in enumerate(inputs.T)}
    fit = model(fb.VAR(0, 1), transform="log").fit(np.exp(logs), given)
    slopes = fit.coefficients["estimate"].to_numpy()[1:] * fit.components.iloc[0, 0]
    effects = slopes * (inputs[-1] - inputs[:-1].mean(axis=0))
    wanted = np.zeros(count)
    for order in map(list, itertools.permutations(range(count))):
        wanted[order] += np.diff(np.exp(np.cumsum([0, *effects[order]])))
    first = parts_of(fit.contributions()).iloc[0]
    wanted *= first["usual"] / math.factorial(count)
    np.testing.assert_allclose(first[list(given)], wanted, rtol=tolerance)
    assert str(fit.contributions()).endswith("from the rest.") == (count > 4)
    assert first["calendar"] == pytest.approx(0, abs=1e-12)


def test_the_readings_so_far_are_a_part(days):
    fit = model(transform="sqrt").fit(days)
    morning = np.where(days.grid < 10, 30.0, np.nan)
    updated = fit.contributions(2, partial=morning)
    assert_adds_up(updated, fit.forecast(2, partial=morning))
    earlier = parts_of(updated).drop(columns="today")
    pd.testing.assert_frame_equal(earlier, parts_of(fit.contributions(2)))


def test_a_closed_shop_is_the_calendars_and_its_nights_are_usual(days):
    values = days.values[:118].copy()  # up to a Saturday
    values[:, :3] = values[6::7] = 0
    fit = model(fb.Ridge()).fit(fb.Curves(values, days.grid, days.index[:118]))
    assert_adds_up(fit.contributions(2), fit.forecast(2))
    sunday = parts_of(fit.contributions())
    assert not sunday[:3].to_numpy().any() and not sunday["recent"].any()
    assert (sunday["calendar"][3:] < -10).all()


def test_covariates_may_come_later_and_have_a_parts_name(heating):
    load, weather = heating
    heat = weather["heat"].data
    fit = model().fit(load, {"recent": fb.Covariate(heat[:-3], lag=0)})
    with pytest.raises(fb.DataError, match="has no value for 2024-06-01"):
        fit.contributions()
    later = {"recent": heat[-3:]}
    found = fit.contributions(covariates=later)
    assert_adds_up(found, fit.forecast(covariates=later))
    assert parts_of(found)["recent (covariate)"].mean() == pytest.approx(40, abs=5)


def test_the_sentence_names_the_peak_and_its_parts():
    values = np.tile([100.0, 200.0, 150.0], (4, 1))
    values[-1, 1] = 600
    curves = fb.Curves(values, [1, 2, 3], [2001, 2002, 2003, 2004])
    assert str(model(fb.Naive()).fit(curves).contributions()) == (
        "2005: the peak, at 2, is 600, which is 300 above usual: +300 from the last "
        "curves."
    )
    assert "is 200, as usual" in str(model(fb.Naive()).fit(curves[:3]).contributions())
    assert "100 below usual" in str(model(fb.Naive(2)).fit(curves).contributions())


def test_the_rows_follow_a_change_of_the_clocks():
    stamps = pd.date_range("2024-09-01", "2024-10-26 23:00", freq="60min", tz="CET")
    readings = pd.Series(np.random.default_rng(2).normal(size=len(stamps)), stamps)
    fit = model().fit(fb.read_curves(readings))
    assert len(fit.contributions().to_frame()) == 25
    assert_adds_up(fit.contributions(), fit.forecast())


@pytest.mark.parametrize(
    "transform, options", [(None, {}), ("log", {}), (None, {"reconcile": "mint"})]
)
def test_a_totals_parts_are_the_sums_of_its_series(heating, transform, options):
    load, weather = heating
    panel = {"a": load, "b": load, "late": load[:-1]}
    given = {"a": weather, "b": None, "late": weather}
    totals = {"ab": ["a", "b"], "all": None}
    options = {"covariates": given, "totals": totals, **options}
    fits = fb.fit_many(panel, model(transform=transform), **options)
    found = fits.contributions(2)
    assert_adds_up(found, fits.forecast(2))
    summed = parts_of(found["a"]).add(parts_of(found["b"]), fill_value=0)
    total = parts_of(found["ab"])
    assert ("combining" in total) == bool(transform or "reconcile" in options)
    pd.testing.assert_frame_equal(total[summed.columns], summed)


def test_the_picture_stacks_the_parts_up_to_the_forecast(heating):
    fit = model(season="weekday").fit(*heating)
    (ax,) = fit.contributions(2).plot().axes
    names = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    assert names == ["forecast", "usual", "calendar", "recent", "heat", "wind"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), fit.forecast(2).mean.stack())


SAVED = Path(__file__).parents[1] / "persistence"


def fits_in(thing):
    if isinstance(thing, fb.Fit):
        yield thing
    elif isinstance(thing, dict | list | tuple):
        for each in thing.values() if isinstance(thing, dict) else thing:
            yield from fits_in(each)


@pytest.mark.parametrize("release", [1, 2, 3])
def test_the_fits_of_earlier_releases_can_be_explained(release):
    path = SAVED / f"release_{release}" / "objects.pickle"
    fits = list(fits_in(pd.read_pickle(path)))
    assert fits
    for fit in fits:
        assert_adds_up(fit.contributions(), fit.forecast())
        assert np.isfinite(fit.impulse_response(2, 1).to_numpy()).all()


@pytest.fixture
def files(heating, run_command):
    load, weather = heating
    stamps = pd.date_range(DAYS[0], periods=len(DAYS) * 12, freq="120min", name="time")
    table = pd.DataFrame({"a": load.values.ravel()}, stamps[: load.values.size])
    table.assign(b=table["a"] / 2).to_csv("load.csv")
    daily = pd.concat({name: x.data for name, x in weather.items()}, axis=1)
    daily.set_axis(list(weather), axis=1).rename_axis("date").to_csv("weather.csv")
    words = "load.csv --engine numpy --covariates-from weather.csv --covariate heat:0"
    return [*words.split(), "--covariate", "wind:0", "--season", "weekday"]


@pytest.mark.parametrize(
    "flags",
    [
        "--value a --level 80 --start 2024-06-02 --plot why.png",
        "--columns a,b --total all=a,b --start 2024-06-02",
    ],
)
def test_the_command_adds_the_parts_to_its_table(run_command, files, flags):
    done = run_command("forecast", *files, "--explain", *flags.split())
    assert done.exit_code == 0, done.stderr
    table = pd.read_csv(io.StringIO(done.stdout))
    parts = table[["usual", "calendar", "recent", "heat", "wind"]]
    np.testing.assert_allclose(parts.sum(axis=1), table["mean"], rtol=1e-5)
    assert set(table["curve"]) == {"2024-06-02"}
    if "series" not in table:
        assert "from heat" in done.stderr and Path("why.png").exists()


def test_the_command_explains_only_the_plain_forecast(run_command, files):
    done = run_command("forecast", *files, "--explain", "--statistic", "max")
    assert done.exit_code == 2 and "does not go with --explain" in done.stderr


def test_diagnose_tests_each_covariate(run_command, files):
    done = run_command("diagnose", *files, "--value", "a")
    table = pd.read_csv(io.StringIO(done.stdout)).query("test == 'covariate'")
    assert table["data"].tolist() == ["heat", "wind"]
    assert (table["p_value"] < 0.01).tolist() == [True, False]
    assert "Covariate 'heat' helps" in done.stderr
