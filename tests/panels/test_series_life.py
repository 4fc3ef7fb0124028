"""A series joins a panel, waits for its fit, goes wrong, and is dropped."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
DAY = 12


def day_of(table, day):
    return table[day * DAY : (day + 1) * DAY]


def assert_same(fit, other):
    np.testing.assert_array_equal(fit.curves.values, other.curves.values)
    np.testing.assert_allclose(fit.forecast().mean, other.forecast().mean)


@pytest.mark.parametrize("form", ["stamps", "dates", "rows"])
def test_a_new_series_keeps_its_own_covariate(wide, model, reloaded, form):
    heat = wide.pop("east")

    def rows(first, stop):
        stamped = heat[first * DAY : stop * DAY]
        daily = stamped.resample("D").mean()
        return {"stamps": stamped, "dates": daily, "rows": daily.to_numpy()}[form]

    own = {"north": {"heat": fb.Covariate(rows(0, 70), 2)}}
    fits = fb.fit_many(wide[["north"]][: 70 * DAY], model, covariates=own)
    for day in range(70, 90):
        given = dict.fromkeys(wide, {"heat": rows(day, day + 1)})
        fits = reloaded(fits.update(day_of(wide, day), given))
    alone = model.fit(
        wide["south"][70 * DAY :], {"heat": fb.Covariate(rows(70, 90), 2)}
    )
    assert_same(fits["south"].refit(), alone)


def test_a_constant_series_keeps_its_covariate_until_it_changes(wide, model, reloaded):
    heat = wide.pop("east")
    wide.iloc[: 80 * DAY, 1] = 20.0
    own = dict.fromkeys(wide, {"heat": heat[: 70 * DAY]})
    fits = fb.fit_many(wide[: 70 * DAY], model, covariates=own)
    for days in (slice(70 * DAY, 80 * DAY), slice(80 * DAY, None)):
        given = dict.fromkeys(wide, {"heat": heat[days]})
        fits = reloaded(fits.refit()).update(wide[days], given)
    assert_same(fits["south"], model.fit(wide["south"], {"heat": heat}))


def test_a_new_series_that_comes_in_half_days_keeps_whole_ones(wide, model, reloaded):
    fits = fb.fit_many(wide[["north"]][: 83 * DAY], model)
    for row in range(83 * DAY, 90 * DAY, DAY // 2):
        fits = reloaded(fits.update(wide[["north", "east"]][row : row + DAY // 2]))
    np.testing.assert_array_equal(
        fits["east"].curves.values.ravel(), wide["east"][83 * DAY :]
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("form", ["years", "unlabelled"])
def test_a_new_series_without_dates_keeps_its_curves(days, model, form):
    table = pd.DataFrame(days.values[:60], range(1950, 2010))
    table = table if form == "years" else table.to_numpy()
    fits = fb.fit_many({"old": table[:50]}, model)
    for row in range(50, 60):
        fits = fits.update(dict.fromkeys(["old", "new"], table[row : row + 1]))
    np.testing.assert_array_equal(fits["new"].curves.values, days.values[50:60])


@pytest.mark.parametrize("days_out", [-19_000, -365, 30, 365])
def test_a_new_series_recovers_from_a_wrong_first_date(wide, model, days_out):
    fits = fb.fit_many(wide[["north"]][: 83 * DAY], model)
    first = day_of(wide["east"], 82)
    fits = fits.update({"east": first.shift(days_out, freq="D")})
    with pytest.warns(fb.DataWarning) as caught:
        fits = fits.update(wide[["north", "east"]][83 * DAY :])
    assert "started_anew" in [each.message.code for each in caught]
    assert_same(fits["east"], model.fit(wide["east"][83 * DAY :]))


def test_a_wrong_later_date_costs_a_new_series_nothing(wide, model):
    fits = fb.fit_many(wide[["north"]][: 83 * DAY], model)
    fits = fits.update(day_of(wide[["north", "east"]], 83))
    fits = fits.update({"east": day_of(wide["east"], 84).shift(365, freq="D")})
    assert "Correct that date" in fits.failures["east"]
    assert len(fits.update(wide[84 * DAY :])["east"].curves) == 7


@pytest.mark.parametrize("rows", [slice(-3, -2), slice(-DAY, None)])
def test_one_meters_glitch_does_not_reach_the_others(wide, rows):
    model = fb.Model(fb.Drift(), engine="numpy", outliers="keep")
    wide.iloc[rows, 2] = 2.0**32
    fits = fb.fit_many(wide, model, together=True)
    healthy = fb.fit_many(wide[["north", "south"]], model, together=True)
    assert_same(fits["north"], healthy["north"])
    assert list(fits.warnings) == ["east"]


def test_the_order_of_the_series_changes_nothing(wide):
    model = fb.Model(fb.Auto(), engine="numpy", outliers="keep")
    one, other = (
        fb.fit_many(wide[names][: 40 * DAY], model, together=True)
        for names in (["north", "east"], ["east", "north"])
    )
    assert_same(one["north"], other["north"])


def test_a_dropped_series_leaves_its_totals(wide, model, reloaded):
    totals = {"coast": ["north", "south"], "inland": ["south"], "all": None}
    wide["new"] = wide["east"][-DAY:]
    fits = fb.fit_many(wide, model, totals=totals)
    later = reloaded(fits.drop(["south", "new"]))
    assert later.totals == {"coast": ("north",), "all": None} and not later.failures
    result = later.forecast()
    assert list(result) == ["north", "east", "coast", "all"]
    np.testing.assert_allclose(
        result["all"].mean, result["north"].mean + result["east"].mean
    )
    assert list(fits.drop("all").totals) == ["coast", "inland"] and len(fits) == 3
    with pytest.raises(fb.DataError, match="no series or total 'west'"):
        fits.drop("west")


def test_totals_are_replaced_without_a_new_fit(wide, model):
    fits = fb.fit_many(wide, model, totals={"all": None})
    edited = fits.with_totals({"coast": ["north", "south"]})
    assert list(edited.forecast()) == [*wide, "coast"]
    assert edited["east"] is fits["east"] and fits.totals == {"all": None}


@pytest.mark.parametrize("mark", ",;\t")
def test_a_hierarchy_is_read_from_a_file(tmp_path, mark):
    text = "meter,feeder,region\n007,NA,all\n8, NA ,all\n9,,all\n\n10,b,all\n"
    (tmp_path / "map.csv").write_text(text.replace(",", mark), "utf-8-sig")
    with pytest.warns(fb.DataWarning, match="names 10, which the panel lacks"):
        totals = fb.read_hierarchy(tmp_path / "map.csv", ["007", 8, 9])
    assert totals == {"NA": ["007", 8], "all": ["007", 8, 9]}


@pytest.mark.parametrize(
    "text, message",
    [
        ("meter\na\n", "needs a header"),
        ("a,n\nb,n\n", "needs a header"),
        ("meter,x\na,n\nn,s\ns,n\n", "part of itself"),
        ("", "cannot read"),
        ("meter,x,y\na,n,n\nb,s,n\n", "two columns"),
        ("region,meter\nn,a\nn,b\n", "names none of the series"),
    ],
)
def test_a_bad_hierarchy_is_refused(tmp_path, text, message):
    (tmp_path / "map.csv").write_text(text)
    with pytest.raises(fb.DataError, match=message):
        fb.read_hierarchy(tmp_path / "map.csv", ["a", "b"])


def test_a_hierarchy_may_give_each_rows_parent(tmp_path):
    text = "child;parent\nSüd;all\na;Süd\nb;Süd\nc;all\n"
    (tmp_path / "map.csv").write_text(text, "cp1252")
    totals = fb.read_hierarchy(tmp_path / "map.csv", ["a", "b", "c"])
    assert totals == {"all": ["a", "b", "c"], "Süd": ["a", "b"]}


def test_a_date_far_ahead_of_the_others_is_refused(wide, model):
    fits = fb.fit_many(wide[: 88 * DAY], model)
    new = dict(day_of(wide, 88).items())
    new["east"] = new["east"].shift(10, freq="D")
    later = fits.update(new)
    assert "leap to 2024-04-08" in later.failures["east"]
    assert_same(later["east"], fits["east"])
    assert not fits.update({"east": new["east"]}).failures


def test_a_new_log_of_events_counts_nothing_before_its_first(model):
    random = np.random.default_rng(0)
    hours = 24 * np.arange(30).repeat(40) + random.uniform(8, 18, 1200)
    log = pd.DataFrame({"time": pd.Timestamp("2024") + pd.to_timedelta(hours, "h")})
    panel = {
        name: fb.read_curves(rows.sort_values("time"), step="1h", aggregate="count")
        for name, rows in {"old": log, "new": log[-40:]}.items()
    }
    result = fb.fit_many(panel, model, totals={"all": None}).forecast()
    assert (result["all"].mean - result["old"].mean).values.sum() == pytest.approx(40)
