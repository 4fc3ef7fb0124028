"""Panels: what sharing gains, how a total's intervals hold, and what a fleet costs.

The accuracy needs FUNCTS_BRIDGE_OUTSIDE_DATA. The daily job is compared with release
1.1.0, which is taken from the checkout's git history. FUNCTS_BRIDGE_PANEL_PARTS may
name some of the parts, as in "mortality,daily_job".
"""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, row, seconds

RELEASE = "777f8ec"
ROOT = Path(__file__).parents[1]
AUTO = fb.Model(fb.Auto(), engine="numpy", outliers="keep")
RIDGE = fb.Model(fb.Ridge(), engine="numpy")
ZONES = "COAST EAST FWEST NORTH NCENT SOUTH SCENT WEST".split()


def main() -> None:
    warnings.simplefilter("ignore", fb.DataWarning)
    parts = [mortality, new_zone, peaks_of_a_total, auto_together, daily_job]
    asked = os.environ.get("FUNCTS_BRIDGE_PANEL_PARTS")
    for part in parts:
        if not asked or part.__name__ in asked.split(","):
            part()


def outside(name: str) -> Path:
    return Path(os.environ["FUNCTS_BRIDGE_OUTSIDE_DATA"], "files", name)


def mortality() -> None:
    """Log rates at ages 0 to 95 from 1950, forecast 20 years ahead."""
    sexes = fb.read_panel(outside("hmd_spain_Mx_1x1.txt"), columns=["Female", "Male"])
    rates = {sex: x.to_frame().loc[1950:, :95] for sex, x in sexes.items()}
    model = fb.Model(fb.Drift(), transform="log", engine="numpy")
    mse = {True: [], False: []}
    for year in (1985, 1990, 1995, 1998):
        past = {sex: frame.loc[:year] for sex, frame in rates.items()}
        for together, found in mse.items():
            result = fb.forecast_many(past, model, 20, together=together, n_jobs=1)
            for sex, forecast in result.items():
                truth = rates[sex].loc[forecast.mean.index]
                found.append(np.mean(np.log(forecast.mean / truth).values ** 2))
    header("Spain's women and men", "MSE together over separate")
    row("`Drift`", f"{np.mean(mse[True]) / np.mean(mse[False]):.3f}")


def ercot() -> dict:
    return fb.read_panel(outside("ercot_native_load_2021.csv"), columns=ZONES)


def new_zone() -> None:
    """One zone has 21 days and the others keep theirs. Each is forecast for 14 days."""
    zones, new, others = ercot(), {}, {}
    for origin in (200, 260, 320):
        whole = {name: curves[:origin] for name, curves in zones.items()}
        alone = fortnight(fb.fit_many(whole, AUTO), zones, origin)
        for short in ZONES[:4]:
            past = whole | {short: whole[short][-21:]}
            own = fortnight(fb.fit_many({short: past[short]}, AUTO), zones, origin)
            together = fortnight(fb.fit_many(past, AUTO, together=True), zones, origin)
            for name, mse in together.items():
                found = new if name == short else others
                found.setdefault(name, []).append((mse, (alone | own)[name]))
    header("ERCOT, `Auto`", "MSE together over separate", "Worst zone")
    for title, found in (("A zone with 21 days", new), ("The other zones", others)):
        ratios = [np.divide(*np.sum(pairs, axis=0)) for pairs in found.values()]
        row(title, f"{np.exp(np.mean(np.log(ratios))):.3f}", f"{max(ratios):.3f}")


def fortnight(fits: fb.PanelFit, zones: dict, origin: int) -> dict:
    squares = {name: [] for name in fits}
    for day in range(origin, origin + 14):
        for name, forecast in fits.forecast().items():
            squares[name].append((forecast.mean.values - zones[name].values[day]) ** 2)
        fits = fits.update({name: zones[name][day : day + 1] for name in fits})
    return {name: np.nanmean(found) for name, found in squares.items()}


def peaks_of_a_total() -> None:
    """The last 120 days, each forecast the day before, with a full fit every 30."""
    zones = ercot()
    peaks = np.nanmax(sum(curves.values for curves in zones.values()), axis=1)
    header("ERCOT's daily peak", "90% intervals that held, %")
    for name, model in (("`Ridge`", RIDGE), ("`VAR`", fb.Model(engine="numpy"))):
        held = []
        for count, day in enumerate(range(len(peaks) - 120, len(peaks))):
            past = {zone: curves[:day] for zone, curves in zones.items()}
            if count % 30 == 0:
                fits = fb.fit_many(past, model, totals={"all": None})
            else:
                fits = fits.update({zone: curves[-1:] for zone, curves in past.items()})
            peak = fits.simulate(seed=day)["all"].summarize("max", level=90).iloc[0]
            held.append(peak["lo-90"] <= peaks[day] <= peak["hi-90"])
        row(name, f"{100 * np.mean(held):.1f}")


def meters(count: int, days: int) -> pd.DataFrame:
    """Hourly meters: stretches of Adelaide's demand, each with its size and noise."""
    demand = fb.datasets.adelaide_demand().values.reshape(-1, 2).mean(axis=1)
    random = np.random.default_rng(0)
    starts = 168 * random.integers((len(demand) - 24 * days) // 168, size=count)
    values = demand[starts + np.arange(24 * days)[:, None]]
    values *= random.lognormal(-5, 1, count) * random.normal(1, 0.03, values.shape)
    stamps = pd.date_range("2023-01-01", periods=24 * days, freq="60min")
    return pd.DataFrame(values, stamps).add_prefix("meter ")


def measured(script: str, folder: str, package: Path = ROOT) -> tuple[float, float]:
    """The seconds and the peak megabytes of a script, in a process of its own."""
    start = "import functs_bridge as fb, pandas as pd, time\n"
    start += "start = time.perf_counter()\n"
    end = "\nprint(time.perf_counter() - start)"
    end += "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", start + script + end],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(package), "OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.PIPE,
        check=True,
    )
    time, kilobytes = map(float, done.stdout.split())
    return time, kilobytes / 1024


def auto_together() -> None:
    table = meters(100, 365)
    apart = 10 * seconds(lambda: fb.fit_many(table.iloc[:, :10], AUTO))
    script = """
model = fb.Model(fb.Auto(), engine="numpy", outliers="keep")
assert len(fb.fit_many(pd.read_pickle("meters"), model, together=True)) == 100
"""
    with tempfile.TemporaryDirectory() as folder:
        table.to_pickle(Path(folder, "meters"))
        time, memory = measured(script, folder)
    header("`Auto` on 100 meters", "Seconds", "Over separate fits", "MB")
    row("Together, on one core", f"{time:.0f}", f"{time / apart:.2f}", f"{memory:.0f}")


SAVE_EACH = """
model = fb.Model(fb.Ridge(), engine="numpy")
for name, column in pd.read_pickle("meters").iloc[:-24, :100].items():
    model.fit(fb.Curves.from_series(column)).save(f"{name}.fb")
"""
LOOP = """
for name, column in pd.read_pickle("new").iloc[:, :100].items():
    fit = fb.load(f"{name}.fb").update(fb.Curves.from_series(column))
    fit.forecast(level=90).to_frame()
    fit.save(f"{name}.fb")
"""
PANEL = """
fits = fb.load("panel.fb", n_jobs={0}).update(pd.read_pickle("new"), n_jobs={0})
assert len(fits.forecast(level=90, n_jobs={0}).to_frame()) == 24 * {1}
fits.save("later.fb", n_jobs={0})
"""


def daily_job() -> None:
    """Load, update by a day, forecast with a 90% band, and save: a year of hours each.

    The loop's time is ten times that of 100 meters.
    """
    header("`Ridge`'s daily job", "Seconds", "Over the loop", "MB")
    table = meters(1000, 366)
    with tempfile.TemporaryDirectory() as folder:
        files = ["git", "-C", ROOT, "archive", RELEASE, "functs_bridge", "r_scripts"]
        archive = subprocess.run(files, stdout=subprocess.PIPE, check=True).stdout
        (release := Path(folder, "release")).mkdir()
        subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
        table.to_pickle(Path(folder, "meters"))
        table[-48:].to_pickle(Path(folder, "new"))
        measured(SAVE_EACH, folder, release)
        loop = 10 * measured(LOOP, folder, release)[0]
        row("1,000 meters, a loop in 1.1.0", f"{loop:.0f}", 1, "")
        for count in (100, 1000):
            fits = fb.fit_many(table.iloc[:-24, :count], RIDGE, n_jobs=-1)
            fits.forecast(level=90, n_jobs=-1)  # as yesterday's job did
            fits.save(Path(folder, "panel.fb"), n_jobs=-1)
            table.iloc[-48:, :count].to_pickle(Path(folder, "new"))
            for n_jobs in (1, 2):
                time, memory = measured(PANEL.format(n_jobs, count), folder)
                share = f"{time / loop * 1000 / count:.2f}"
                title = f"{count:,} meters, `n_jobs={n_jobs}`"
                row(title, f"{time:.1f}", share, f"{memory:.0f}")
