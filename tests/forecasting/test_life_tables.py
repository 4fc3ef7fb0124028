"""Life expectancy as a statistic of paths."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import exp1

import functs_bridge as fb

# Austria's men in 1992, from the United Nations (1994), as in Box 3.1 of Preston,
# Heuveline and Guillot (2001), Demography.
AGES = [0, 1, *range(5, 90, 5)]
PEOPLE = """47925 189127 234793 238790 254996 326831 355086 324222 269963 261971 238011
    261612 181385 187962 153832 105169 73694 57512 32248"""
DEATHS = (
    "419 70 36 46 249 420 403 441 508 769 1154 1866 2043 3496 4366 4337 5279 6460 6146"
)
SURVIVORS = {0: 100000, 65: 76377, 85: 21134}
PERSON_YEARS = """99192 396183 494741 494375 492980 490106 487127 484175 480384 474686
    465777 452188 432096 401480 357713 301224 228404 145182 110889"""


def numbers(text):
    return np.array(text.split(), dtype=float)


def paths_of(rates, ages, transform="log"):
    """Paths that all but repeat these rates."""
    table = rates * np.random.default_rng(0).normal(1, 1e-7, (30, len(rates)))
    model = fb.Model(fb.Drift(), transform=transform, engine="numpy", outliers="keep")
    return model.fit(fb.Curves(table, ages)).simulate(n_paths=20, seed=1)


def expectancy(rates, ages, age=None):
    return paths_of(rates, ages).summarize("life_expectancy", age=age)["mean"].iloc[0]


@pytest.mark.parametrize("age", SURVIVORS)
def test_a_published_life_table(age):
    published = numbers(PERSON_YEARS)[AGES.index(age) :].sum() / SURVIVORS[age]
    ours = expectancy(numbers(DEATHS) / numbers(PEOPLE), AGES, age)
    assert ours == pytest.approx(published, abs=0.02)


@pytest.mark.parametrize("ages", [range(101), AGES, [60, 70, 85]])
def test_a_constant_rate_gives_its_inverse(ages):
    assert expectancy(np.full(len(ages), 0.04), ages) == pytest.approx(25, rel=1e-5)


@pytest.mark.parametrize("age", [0, 65])
def test_gompertzs_law(age):
    level, slope, ages = 3e-5, 0.1, np.arange(111)
    at_age = level * np.exp(slope * age) / slope
    exact = np.exp(at_age) * exp1(at_age) / slope
    rates = level * np.exp(slope * (ages + 0.5))
    assert expectancy(rates, ages, age) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("written", [np.log, lambda rates: 1000 * rates])
def test_rates_in_another_unit_are_refused(written):
    paths = paths_of(written(numbers(DEATHS) / numbers(PEOPLE)), AGES, None)
    with pytest.raises(fb.DataError, match="deaths per person-year"):
        paths.summarize("life_expectancy")


@pytest.mark.parametrize(
    "statistic, message", [("life_expectancy", "0, 1, 5, 10"), ("max", "alone")]
)
def test_an_age_that_has_no_place_is_refused(statistic, message):
    with pytest.raises(fb.DataError, match=message):
        paths_of(np.full(19, 0.04), AGES).summarize(statistic, age=67)


def test_a_band_that_the_log_blows_up_is_named():
    spread = np.where(np.arange(20) < 18, 0.02, 1.5)
    noise = np.random.default_rng(1).normal(0, spread, (40, 20))
    rates = pd.DataFrame(
        np.exp(np.linspace(-6, -1, 20) + noise), columns=range(91, 111)
    )
    fit = fb.Model(fb.Drift(), transform="log", engine="numpy", outliers="keep").fit(
        rates
    )
    with pytest.warns(fb.DataWarning, match="band reaches.*from 109 to 110"):
        fit.forecast(20, level=95)
