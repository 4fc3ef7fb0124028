"""functs-bridge backtest: compare predictors on the last curves of a file."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import click
from click.core import ParameterSource

from .. import api
from ..evaluation.scoring import choose_backtest_scores, usual_n_test, with_naive
from ..jobs.feed import Readings
from ..reporting.sentences import panel_verdicts, verdicts
from ..utils.parallel import cluster
from ..utils.table_files import table_format, write_table
from . import say
from .inputs import (
    explain_counts,
    feed_from,
    literal,
    model_from,
    panel_options,
    refuse,
)
from .options import Flags
from .output import check_targets, finish_panel, write_output, write_plot
from .score import grouping

_FEW_FITS = 4  # of a slow predictor. A judgement: they follow a changing series.


def run(flags: Flags) -> None:
    """Backtest each --predictor and the --baseline, and write their scores."""
    feed = feed_from(flags)
    models, baseline = _models(flags)
    _check_scores(flags)
    check_targets(flags["file"], flags, "output", "plot", "forecasts")
    with cluster(flags["scheduler"]):
        if feed.is_panel:
            return _test_panel(feed.read(), models, baseline, flags)
        refuse(
            "a single series (add --by)", "together", "total", "hierarchy", "reconcile"
        )
        curves, covariates, _ = feed.read()
        options = _options(flags, curves, models)
        result = api.backtest(curves, models, covariates=covariates, **options)
    result = replace(result, _scores_logs=flags["scale"] == "log")
    say(*curves._notes, repr(result), *verdicts(result, baseline))
    if len(models) > 2:
        best = ", ".join(result.confidence_set(90))
        say(f"With 90% confidence, the best is among these: {best}.")
    write_plot(result.plot, flags["plot"])
    _write_tables(result, flags, baseline, notes=[repr(curves)[1:-1], *curves._notes])


def _models(flags: Flags) -> tuple[dict[str, api.Model], str]:
    """The models by name, and the name of the one to beat."""
    names, baseline = flags["predictor"] or ("var",), flags["baseline"]
    models = {
        name: model_from(flags | {"predictor": name}, strict=len(names) == 1)
        for name in names
    }
    if baseline is None:
        return with_naive(models)
    model = model_from(flags | {"predictor": baseline}, strict=False)
    return models | {baseline: model}, baseline


def _check_scores(flags: Flags) -> None:
    """Refuse tables that cannot be made, before any time is spent on the fits."""
    grouping(flags)
    choose_backtest_scores(
        flags["scores"], flags["scale"], flags["levels"], (), flags["crps"]
    )
    if flags["forecasts"] is not None:
        table_format(flags["forecasts"])


def _test_panel(
    readings: Readings, models: dict[str, api.Model], baseline: str, flags: Flags
) -> None:
    panel, covariates, _ = readings
    read = sorted((x for x in panel.values() if isinstance(x, api.Curves)), key=len)
    if not read:
        return finish_panel("Tested", 0, len(panel), panel)
    options = _options(flags, read[len(read) // 2], models)
    options |= panel_options(flags, panel)
    result = api.backtest_many(panel, models, covariates=covariates, **options)
    if result := result._on_scale(flags["scale"]):
        say(*panel_verdicts(result, baseline))
        write_plot(result.plot, flags["plot"])
        _write_tables(result, flags, baseline)
    count = len(result) + len(result.failures)
    finish_panel("Tested", len(result), count, result.failures)


def _write_tables(
    result: api.Backtest | api.PanelBacktest,
    flags: Flags,
    baseline: str,
    notes: Sequence[str] = (),
) -> None:
    if flags["forecasts"] is not None:
        write_table(result.to_frame(), flags["forecasts"])
    scores = result.summary(grouping(flags), flags["scores"] or None)
    asked = scores if flags["scores"] or flags["by_point"] else None
    details = {"notes": notes, "baseline": baseline, "scores": asked}
    write_output(flags, scores.reset_index(), result, **details)


def _suggest_refit(models: dict[str, api.Model], n_test: int) -> None:
    """A predictor that adapts with each update is slow to fit, and seldom needs it."""
    source = click.get_current_context().get_parameter_source("refit")
    slow = [name for name, x in models.items() if x.predictor._traits.is_adaptive]
    if slow and source is ParameterSource.DEFAULT and n_test > _FEW_FITS:
        say(
            f"Note: {slow[0]} will be fitted {n_test} times, which is slow. With "
            f"--refit {math.ceil(n_test / _FEW_FITS)} it is fitted a few times, and "
            "updated in between."
        )


def _options(
    flags: Flags, curves: api.Curves, models: dict[str, api.Model]
) -> dict[str, Any]:
    """The keywords of a backtest. By default, `curves` set how many are tested."""
    usual = usual_n_test(curves, flags["horizon"])
    n_test = usual if flags["n_test"] is None else flags["n_test"]
    explain_counts(flags, curves)
    _suggest_refit(models, n_test)
    return {
        "n_test": n_test,
        "h": flags["horizon"],
        "refit": flags["refit"] or None,
        "level": flags["levels"],
        "quantiles": flags["quantiles"],
        "issued_at": flags["issued_at"] and literal(flags["issued_at"]),
        "n_jobs": flags["jobs"],
        **{name: flags[name] for name in ("reestimate", "window", "band", "crps")},
    }
