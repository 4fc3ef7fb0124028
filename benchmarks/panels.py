"""Panels: what sharing gains, how a total's intervals hold, and what a fleet costs.

The accuracy needs FUNCTS_BRIDGE_OUTSIDE_DATA. The daily job is compared with release
1.2.0, which is taken from the checkout's git history. FUNCTS_BRIDGE_PANEL_PARTS may
name some of the parts, as in "mortality,daily_job".
"""

import os
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import Result, header, in_release, processor_seconds, row

AUTO = fb.Model(fb.Auto(), engine="numpy", outliers="keep")
RIDGE = fb.Model(fb.Ridge(), engine="numpy")
ZONES = "COAST EAST FWEST NORTH NCENT SOUTH SCENT WEST".split()


def main() -> None:
    parts = [mortality, new_zone, peaks_of_a_total, auto_together]
    parts += [daily_job, large_hierarchy]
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


def in_new_process(task: Callable[..., Result], *arguments: object) -> Result:
    """What `task` gives where no earlier work counts in the peak of memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(task, *arguments).result()


def measured(work: Callable[[], object]) -> tuple[float, float]:
    """The processor seconds of `work`, and this process' peak megabytes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        seconds = processor_seconds(work)
    status = Path("/proc/self/status").read_text()
    return seconds, int(status.split("VmHWM:")[1].split()[0]) / 1024


def fit_auto(table: pd.DataFrame, together: bool) -> tuple[float, float]:
    return measured(lambda: fb.fit_many(table, AUTO, together=together))


def auto_together() -> None:
    table = meters(100, 365)
    apart = 10 * in_new_process(fit_auto, table.iloc[:, :10], False)[0]
    seconds, memory = in_new_process(fit_auto, table, True)
    header("`Auto` on 100 meters", "Seconds", "Over separate fits", "MB")
    row("Together", f"{seconds:.0f}", f"{seconds / apart:.2f}", f"{memory:.0f}")


def first_morning(table: pd.DataFrame, path: Path) -> None:
    warnings.simplefilter("ignore", fb.DataWarning)
    fits = fb.fit_many(table, RIDGE)
    fits.forecast(level=90)
    fits.save(path)


def later_morning(table: pd.DataFrame, path: Path) -> tuple[float, float]:
    """Load, update, forecast with a 90% band, make the table, and save."""
    # Imports are left out of the time, since they would flatter the larger fleet.
    fb.read_panel(table.iloc[:, :1])
    fb.fit_many({"any": fb.simulate(40, seed=0)}, RIDGE).forecast(level=80)

    def work() -> None:
        fits = fb.load(path).update(table)
        assert len(fits.forecast(level=90).to_frame()) == 24 * table.shape[1]
        fits.save(path)

    return measured(work)


def daily_job() -> None:
    """A year of hours for each meter. The figures are the best of three mornings."""
    header("`Ridge`'s daily job", "Processor seconds", "MB", "File over readings")
    jobs = [("1.2.0", in_release, 200)]
    jobs += [("now", in_new_process, count) for count in (20, 200)]
    for release, run, count in jobs:
        table = meters(count, 368)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "panel.fb")
            run(first_morning, table[: 24 * 365], path)
            days = [table[24 * day - 48 : 24 * day] for day in (366, 367, 368)]
            seconds, memory = min(run(later_morning, new, path) for new in days)
            size = path.stat().st_size / table.to_numpy().nbytes
        title = f"{count} meters, {release}"
        row(title, f"{seconds:.2f}", f"{memory:.0f}", f"{size:.1f}")


def reconcile(count: int) -> tuple[float, float]:
    table = meters(count, 120)
    totals = {f"feeder {k}": list(table.columns[k::20]) for k in range(20)}
    totals["all"] = None

    def work() -> None:
        fits = fb.fit_many(table, RIDGE, totals=totals, reconcile="mint")
        result = fits.forecast(level=90)
        summed = sum(result[name].mean for name in table)
        np.testing.assert_allclose(summed, result["all"].mean)

    return measured(work)


def large_hierarchy() -> None:
    """Fit 120 days of hours, and reconcile a 90% band with 20 feeders and their sum."""
    header('`reconcile="mint"`', "Processor seconds", "MB")
    for count in (100, 1000):
        seconds, memory = in_new_process(reconcile, count)
        row(f"{count:,} meters", f"{seconds:.0f}", f"{memory:.0f}")
