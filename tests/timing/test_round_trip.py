"""A known series, written in random zones, spellings, steps and files, comes back."""

import io
import json
import os
import random

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import functs_bridge as fb
from functs_bridge.cli.commands import forecast_command
from functs_bridge.covariates.covariate import labelled
from functs_bridge.readers.options import Options
from functs_bridge.readers.reading import Source

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
SEEDS = range(int(os.environ.get("FUNCTS_BRIDGE_READING_SEEDS", 60)))
ZONES = ["Europe/Vienna", "America/Chicago", "Australia/Sydney", "Asia/Tokyo", "UTC"]
STARTS = ["2024-01-15", "2024-03-08", "2024-03-28", "2024-04-04", "2024-10-24"]
FORMS = ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%d %b %Y %I:%M %p"]


def known_series(chance, zone, days=6):
    """Whole days in `zone`, in which no two readings are alike."""
    first = pd.Timestamp(chance.choice(STARTS))
    ends = [day.tz_localize(zone) for day in (first, first + pd.Timedelta(days=days))]
    step = f"{chance.choice([15, 30, 60])}min"
    starts = pd.date_range(*ends, freq=step, inclusive="left")
    return pd.Series(np.arange(len(starts)) * 37 % 1009 + 0.5, starts)


def by_wall_clock(series):
    """The curves that pandas makes of it."""
    wall = series.index.tz_localize(None)
    hours = wall.hour + wall.minute / 60
    return series.groupby([wall.normalize(), hours]).mean().unstack()


def assert_same(curves, series):
    expected = by_wall_clock(series)
    assert list(curves.index) == list(expected.index)
    np.testing.assert_array_equal(curves.grid, expected.columns)
    np.testing.assert_allclose(curves.values, expected.to_numpy())


def write(series, chance, ending=False):
    """A file that states its zone in one of many ways."""
    hours = chance.choice([-8, -5, 0, 1, 9])
    instants = series.index.tz_convert("UTC")
    instants += int(ending) * (instants[1] - instants[0])
    fixed, named = instants.tz_convert(f"{hours:+03}:00"), chance.choice(ZONES)
    local, form = instants.tz_convert(named), chance.choice(FORMS)
    names = [f"UTC{hours:+}", f"GMT {hours:+03}:00", f"Etc/GMT{-hours:+}"]
    name, plain = chance.choice(names), fixed.strftime(form)
    seconds = np.array([int(instant.timestamp()) for instant in instants])
    site = f"lat,utc_offset_seconds,timezone\n47.1,{3600 * hours},{named}\n\n"
    title, columns = chance.choice(
        [
            ("", {"time": [stamp.isoformat() for stamp in local]}),
            ("", {"time": instants.strftime("%Y-%m-%dT%H:%M:%S.000Z")}),
            ("", {"time": fixed.strftime(f"{form} %z")}),
            ("", {"time": seconds * chance.choice([1, 1000])}),
            ("", {"time": local.strftime(f"{form} {named}")}),
            ("", {f"time ({name})": plain}),
            ("", {"time": plain, "tz": name}),
            (f"Time zone: {name}\n", {"time": plain}),
            (f"Site,A\nTime zone,{name}\n", {"time": plain}),
            (f"# All times are in {named}\n", {"time": local.strftime(form)}),
            (site, {"time": plain}),
            (None, {"time": plain}),
        ]
    )
    table = pd.DataFrame(columns | {"load": series.to_numpy()})
    if title is None:
        reply = {"utc_offset_seconds": 3600 * hours, "timezone": named}
        return json.dumps(reply | {"hourly": table.to_dict("list")})
    return title + table.to_csv(index=False)


def write_files(series, chance, ending=False):
    """One to three files in any order. Most sources spell them all in one way."""
    cuts = sorted(chance.sample(range(12, len(series) - 12, 12), chance.randint(0, 2)))
    seeds = [chance.random()] * 3 + [chance.random()]
    parts = [series.iloc[a:b] for a, b in zip([0, *cuts], [*cuts, None])]
    texts = [write(x, random.Random(chance.choice(seeds)), ending) for x in parts]
    return [io.StringIO(text) for text in chance.sample(texts, len(texts))]


def check_all(trial, seeds, most_refused):
    """Each trial must give the right instants or be refused, and few may be refused."""
    refused = {}
    for seed in seeds:
        try:
            trial(random.Random(seed))
        except fb.DataError as error:
            refused[seed] = str(error)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    assert len(refused) <= most_refused * len(seeds), refused


def test_curves_come_back_at_their_instants():
    def trial(chance):
        zone, ending = chance.choice(ZONES), chance.random() < 0.3
        series = known_series(chance, zone)
        files = write_files(series, chance, ending)
        stamps = "end" if ending else "start"
        assert_same(fb.read_curves(files, timezone=zone, stamps=stamps), series)

    check_all(trial, SEEDS, 0.15)


def test_a_covariate_comes_back_at_its_instants():
    def trial(chance):
        zone, other = chance.choice(ZONES), chance.choice(ZONES)
        series = known_series(chance, zone)
        moved, files = series.tz_convert(other), write_files(series, chance)
        as_text = moved.set_axis(moved.index.strftime("%d %b %Y %H:%M %z"))
        data = chance.choice(
            [
                lambda: moved,
                lambda: as_text,
                lambda: Source(files, Options("load", timezone=other)).record(),
            ]
        )()
        curves = fb.Curves.from_series(series * 0)
        covariate = fb.Covariate(data, lag=chance.choice([0, 1]))
        assert_same(labelled({"x": covariate}, curves)["x"].data, series)

    check_all(trial, SEEDS, 0.15)


def test_the_daily_job_saves_each_day_at_its_instants(tmp_path):
    file, saved = tmp_path / "load.txt", str(tmp_path / "model.fb")

    def run(text, *flags):
        file.write_text(text)
        words = [str(file), "--engine", "numpy", "--save", saved, *flags]
        result = CliRunner().invoke(forecast_command, words)
        if result.exit_code:
            raise result.exception

    def trial(chance):
        zone, ending = chance.choice(ZONES), chance.random() < 0.3
        series = known_series(chance, zone, days=8)
        days = [day for _, day in series.groupby(series.index.date)]
        seeds = [chance.random()] * 2 + [chance.random()]
        history = write(pd.concat(days[:6]), random.Random(seeds[0]), ending)
        flags = ["--timezone", zone, "--stamps", "end" if ending else "start"]
        run(history, "--predictor", "naive", *flags)
        for day in days[6:]:
            text = write(day, random.Random(chance.choice(seeds)), ending)
            run(text, "--model", saved)
        assert_same(fb.load(saved).curves, series)

    check_all(trial, SEEDS[: len(SEEDS) // 3], 0.15)
