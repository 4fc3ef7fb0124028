"""functs-bridge backtest: compare predictors on the last curves of a file."""

from typing import Any

from .. import api
from ..evaluation.scoring import usual_n_test, with_naive
from ..jobs.feed import Readings
from ..reporting.sentences import panel_verdicts, verdicts
from ..utils.parallel import cluster
from . import say
from .inputs import feed_from, literal, model_from, panel_options, refuse
from .options import Flags
from .output import check_targets, finish_panel, write_output, write_plot


def run(flags: Flags) -> None:
    """Backtest each --predictor and Naive, and write their scores."""
    feed = feed_from(flags)
    names = flags["predictor"] or ("var",)
    models = {
        name: model_from(flags | {"predictor": name}, strict=len(names) == 1)
        for name in names
    }
    check_targets(flags["file"], flags, "output", "plot")
    models, naive = with_naive(models)
    with cluster(flags["scheduler"]):
        if feed.is_panel:
            refuse("a panel", "plot")
            return _test_panel(feed.read(), models, naive, flags)
        refuse("a single series (add --by)", "together", "total")
        curves, covariates, _ = feed.read()
        options = _options(flags, curves)
        result = api.backtest(curves, models, covariates=covariates, **options)
    say(*curves._notes, repr(result), *verdicts(result, naive))
    write_plot(result.plot, flags["plot"])
    scores = result.summary("step" if flags["by_step"] else None).reset_index()
    write_output(flags, scores, result, notes=[repr(curves)[1:-1], *curves._notes])


def _test_panel(
    readings: Readings, models: dict[str, api.Model], naive: str, flags: Flags
) -> None:
    panel, covariates, _ = readings
    read = sorted((x for x in panel.values() if isinstance(x, api.Curves)), key=len)
    if not read:
        return finish_panel("Tested", 0, len(panel), panel)
    options = _options(flags, read[len(read) // 2]) | panel_options(flags)
    result = api.backtest_many(panel, models, covariates=covariates, **options)
    if result:
        say(*panel_verdicts(result, naive))
        scores = result.summary("step" if flags["by_step"] else None).reset_index()
        write_output(flags, scores, result)
    count = len(result) + len(result.failures)
    finish_panel("Tested", len(result), count, result.failures)


def _options(flags: Flags, curves: api.Curves) -> dict[str, Any]:
    """The keywords of a backtest. By default, `curves` set how many are tested."""
    usual = usual_n_test(curves, flags["horizon"])
    return {
        "n_test": usual if flags["n_test"] is None else flags["n_test"],
        "h": flags["horizon"],
        "refit": flags["refit"] or None,
        "level": flags["levels"],
        "issued_at": flags["issued_at"] and literal(flags["issued_at"]),
        "n_jobs": flags["jobs"],
        **{name: flags[name] for name in ("reestimate", "window", "band", "crps")},
    }
