"""Programs that host the package. test_guest.py runs each in a new process.

Imports stand inside the functions, because their order is what is being tested.
"""

import locale
import os
import signal
import sys
import threading
import time
import warnings
from pathlib import Path


def forecast(_=None, engine="r"):
    import functs_bridge as fb

    model = fb.Model(fb.VAR(1, 3), basis=fb.BSpline(8), engine=engine)
    return model.fit(fb.datasets.pm10()[:60]).forecast().mean.to_numpy()


def assert_sound(*forecasts):
    import numpy as np

    for found in forecasts:
        np.testing.assert_allclose(found, forecast(engine="numpy"), rtol=1e-2)
        np.testing.assert_allclose(found, forecasts[0], rtol=1e-12)


def run_script(code):
    from functs_bridge.r import session

    Path("code.R").write_text(code)
    return session.call("source", file="code.R", local=True)["value"]


def process_state():
    return {
        "handlers": {n: signal.getsignal(n) for n in signal.valid_signals()},
        "locale": locale.setlocale(locale.LC_ALL),
        "streams": (sys.stdout, sys.stderr, os.fstat(2).st_ino),
        "folder": os.getcwd(),
        "environment": {k: v for k, v in os.environ.items() if k[:2] != "R_"},
        "profile": os.environ.get("R_PROFILE_USER"),
    }


def importing():
    import warnings

    import pandas  # noqa: F401  (the libraries add warning filters of their own)
    import scipy.interpolate  # noqa: F401
    import scipy.stats  # noqa: F401

    before = process_state(), dict(os.environ), list(warnings.filters)
    import functs_bridge  # noqa: F401

    assert (process_state(), dict(os.environ), warnings.filters) == before
    forecast(engine="numpy")
    assert not [name for name in sys.modules if name.startswith("rpy2")]


def first_fit():
    import functs_bridge as fb

    Path(".Rprofile").write_text('cat("hello\\n"); quit(status = 3)\n')
    Path(".RData").write_text("not a workspace")
    signal.signal(signal.SIGINT, lambda *_: None)
    locale.setlocale(locale.LC_ALL, "C")
    before = process_state()
    assert_sound(forecast())
    assert process_state() == before
    seen = run_script("list(objects = ls(globalenv(), all = TRUE), path = search())")
    assert seen["objects"] == []
    assert not {"package:fda", "package:vars", "package:MASS"} & set(seen["path"])

    series = fb.datasets.pm10().to_r()
    assert process_state() == before
    assert tuple(series.rx2("y").dim) == (48, 182)


def threads():
    import multiprocessing
    from concurrent.futures import ThreadPoolExecutor

    import functs_bridge as fb

    with ThreadPoolExecutor(8) as pool:
        assert_sound(*pool.map(forecast, range(32)), forecast())
        series = pool.submit(fb.datasets.pm10().to_r).result()
    from rpy2 import robjects

    assert robjects.r["class"](series)[0] == "fts"

    # A fork while another thread is inside R.
    slow = 'file.create("inside"); Sys.sleep(0.5)'
    busy = threading.Thread(target=run_script, args=[slow])
    busy.start()
    while not Path("inside").exists():
        time.sleep(0.01)
    with multiprocessing.get_context("fork").Pool(1) as workers:
        assert_sound(workers.apply_async(forecast).get(timeout=120))
    busy.join()


def workers():
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    import functs_bridge as fb

    here = forecast()
    fb.datasets.pm10().to_r()
    if os.fork() == 0:
        sys.exit()  # the ordinary way out, which runs exit hooks
    os.wait()
    assert Path(run_script("tempdir()")[0]).is_dir()

    for method in ("fork", "spawn"):
        with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
            assert_sound(here, pool.submit(forecast).result())


def own_session():
    from rpy2 import robjects
    from rpy2.robjects import conversion, numpy2ri, pandas2ri

    robjects.r(
        """
        set.seed(1)
        options(warn = 2)
        t <- coef <- matrix <- function(...) stop("the user's own function")
        """
    )
    look = robjects.r(
        """function() c(
            ls(globalenv(), all = TRUE), search(), .libPaths(), .Random.seed,
            getOption("warn")
        )"""
    )
    before = list(look()), process_state()
    rules = robjects.default_converter + numpy2ri.converter + pandas2ri.converter
    with conversion.localconverter(rules) as active:
        inside = forecast()
        assert conversion.get_conversion() is active
    assert_sound(inside, forecast())
    assert (list(look()), process_state()) == before


def interrupts():
    import pytest

    import functs_bridge as fb

    def send_when(ready, number):
        def send():
            while not ready():
                time.sleep(0.01)
            os.kill(os.getpid(), number)

        threading.Thread(target=send, daemon=True).start()

    expected = forecast()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
    for number, error in (
        (signal.SIGINT, KeyboardInterrupt),
        (
            signal.SIGTERM,
            SystemExit,
        ),
    ):
        send_when(Path(number.name).exists, number)
        with pytest.raises(error):
            run_script(f'file.create("{number.name}"); repeat sqrt(2)')
        assert_sound(expected, forecast())

    demand = fb.datasets.adelaide_demand()
    warnings.filterwarnings("ignore", ".* look faulty", fb.DataWarning)
    # An import that is interrupted can leave any library broken, so they come first.
    fb.backtest(demand[:60], {"var": fb.Model()}, n_test=2)
    for delay in (0.2, 0.35, 0.5):
        due = time.monotonic() + delay
        with pytest.raises(KeyboardInterrupt):
            send_when(lambda: time.monotonic() > due, signal.SIGINT)
            fb.backtest(demand, {"var": fb.Model()}, n_test=3000)
        assert_sound(expected, forecast())
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def without_r():
    import functs_bridge as fb

    for _ in range(2):
        try:
            forecast()
        except fb.RUnavailableError as error:
            print(error)
    assert forecast(engine="numpy").shape == (1, 48)


if __name__ == "__main__":
    globals()[sys.argv[1]]()
