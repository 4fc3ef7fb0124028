"""statsforecast and mlforecast beside this package, for accuracy and processor time.

Every method is fitted once, and then forecasts each test curve from those before it,
with its parameters held. All run on one thread. The peers need other versions of
SciPy, so FUNCTS_BRIDGE_PEERS_PYTHON names the Python of an environment of their own.
peer_side.py has their set-ups.
"""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import functs_bridge as fb
from functs_bridge.utils.arrays import Floats

from .m4 import read_series
from .support import header, outside_data, root_pm10, row

DAYS = 182  # as many as PM10 has. MSTL would take too long on years of half-hours.
FLEET_DAYS, FLEET_STRIDE = 40, 6
Found = dict[str, tuple[Floats, float]]  # each method's forecasts, and its seconds


class Task(NamedTuple):
    title: str
    series: list[fb.Curves]
    n_test: int
    # The time between readings. With None they do not follow each other in time, and
    # the peers take each point as a series of its own.
    freq: str | None
    predictors: tuple[fb.Predictor, ...] = (fb.VAR(), fb.Ridge(), fb.Auto())

    @property
    def values(self) -> Floats:
        return np.array([curves.values for curves in self.series])


def all_tasks() -> Iterator[Task]:
    data = fb.datasets
    yield Task("PM10, square roots", [root_pm10()], 42, "30min")
    yield Task("Adelaide demand", [data.adelaide_demand()[-DAYS:]], 42, "30min")
    yield Task(
        "Adelaide temperature", [data.adelaide_temperature()[-DAYS:]], 42, "30min"
    )
    yield Task("El Niño", [data.el_nino()], 20, "MS")
    yield Task("ECB yields", [data.ecb_yields()], 60, None)
    mortality = Task("Log mortality", [data.australian_mortality()], 20, None)
    yield mortality._replace(predictors=(*mortality.predictors, fb.Drift()))
    if folder := outside_data("m4"):
        series = read_series(folder / "Hourly-train.csv.gz")
        whole = [x for x in series if len(x) == 24 * FLEET_DAYS][::FLEET_STRIDE]
        dates = pd.date_range("2024-01-01", periods=FLEET_DAYS)
        fleet = [fb.Curves(x.reshape(FLEET_DAYS, 24), index=dates) for x in whole]
        yield Task(f"{len(fleet)} hourly series of M4", fleet, 7, "60min")


def main() -> None:
    if not (python := os.environ.get("FUNCTS_BRIDGE_PEERS_PYTHON")):
        print("Not run: ./run bench peers installs the peers, and needs conda for it.")
        return
    tasks = list(all_tasks())
    theirs = run_peers(python, tasks)
    run_ours(tasks[0]._replace(n_test=1))  # imports are not to be timed
    errors, seconds = {}, {}
    for task, peers in zip(tasks, theirs):
        found = run_ours(task) | peers
        errors[task.title] = {k: relative_error(task, x) for k, (x, _) in found.items()}
        seconds[task.title] = {name: spent for name, (_, spent) in found.items()}
    print_table("MAE divided by Naive's", errors, "{:.3f}")
    print_table("Processor seconds", seconds, "{:.2f}")


def run_ours(task: Task) -> Found:
    found = {}
    for predictor in task.predictors:
        models = {"": fb.Model(predictor, engine="numpy")}
        start = time.process_time()
        results = [
            fb.backtest(curves, models, task.n_test, refit=None, reestimate=False)
            for curves in task.series
        ]
        seconds = time.process_time() - start
        forecasts = np.array([result.to_frame()["mean"] for result in results])
        found[type(predictor).__name__] = forecasts, seconds
    return found


def run_peers(python: str, tasks: list[Task]) -> list[Found]:
    threads = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "NUMBA")}
    with tempfile.TemporaryDirectory() as name:
        folder, described = Path(name), []
        for place, task in enumerate(tasks):
            values = task.values if task.freq else task.values.T
            np.save(folder / f"{place}.npy", values)
            first = task.series[0].index[0]
            start = str(first) if task.freq else "2000"
            freq = task.freq or "D"
            described.append({"start": start, "freq": freq, "n_test": task.n_test})
        (folder / "tasks.json").write_text(json.dumps(described))
        script = Path(__file__).with_name("peer_side.py")
        # -I keeps this folder's modules from hiding those of the peers' libraries.
        command = [python, "-I", script, folder]
        subprocess.run(command, env=os.environ | threads, check=True)
        answers = json.loads((folder / "found.json").read_text())
    return [
        {
            name: (np.array(made) if task.freq else np.array(made).T, seconds)
            for name, (made, seconds) in answer.items()
        }
        for task, answer in zip(tasks, answers)
    ]


def relative_error(task: Task, forecasts: Floats) -> float:
    """The MAE divided by that of the curve before, as a geometric mean over series."""
    observed = task.values[:, -task.n_test :]
    before = task.values[:, -task.n_test - 1 : -1]
    own, naive = (
        np.abs(each.reshape(observed.shape) - observed).mean(axis=(1, 2))
        for each in (forecasts, before)
    )
    return float(np.exp(np.log(own / naive).mean()))


def print_table(title: str, rows: dict[str, dict[str, float]], form: str) -> None:
    """The least of each row is in bold."""
    methods = list(dict.fromkeys(name for own in rows.values() for name in own))
    header(title, *methods)
    for task, own in rows.items():
        cells = {name: form.format(value) for name, value in own.items()}
        best = min(own, key=own.__getitem__)
        cells[best] = f"**{cells[best]}**"
        row(task, *(cells.get(name, "") for name in methods))
