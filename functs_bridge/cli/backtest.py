"""functs-bridge backtest: compare predictors on the last curves of a file."""

from functools import partial
from typing import Any

from ..curves import Curves
from ..evaluation.backtesting import backtest
from ..evaluation.panel_backtest import backtest_many
from ..evaluation.scoring import usual_n_test, with_naive
from ..model import Model
from ..readers.reading import Source
from ..reporting.panel_reports import panel_backtest_report
from ..reporting.reports import backtest_report
from ..reporting.sentences import panel_verdicts, verdicts
from ..utils.parallel import cluster
from . import panels, say
from .covariates import read_covariates
from .inputs import literal, model_from, refuse, source_from
from .options import Flags
from .output import check_targets, write_output, write_plot


def run(flags: Flags) -> None:
    """Backtest each --predictor and Naive, and write their scores."""
    source = source_from(flags)
    names = flags["predictor"] or ("var",)
    models = {
        name: model_from(flags | {"predictor": name}, strict=len(names) == 1)
        for name in names
    }
    check_targets(flags["file"], flags, "output", "plot")
    models, naive = with_naive(models)
    with cluster(flags["scheduler"]):
        if panels.is_panel(flags):
            refuse("a panel", "plot")
            return _of_panel(source, models, naive, flags)
        refuse("a single series (add --by)", "together", "total")
        curves = source.curves()
        covariates = read_covariates(flags, source, curves)
        result = backtest(
            curves, models, covariates=covariates, **_options(flags, curves)
        )
    say(*curves._notes, repr(result), *verdicts(result, naive))
    write_plot(result.plot, flags["plot"])
    scores = result.summary("step" if flags["by_step"] else None).reset_index()
    write_output(flags, scores, partial(backtest_report, curves, result, naive))


def _of_panel(
    source: Source, models: dict[str, Model], naive: str, flags: Flags
) -> None:
    panel, covariates, _ = panels.read(source, flags)
    read = sorted((x for x in panel.values() if isinstance(x, Curves)), key=len)
    if not read:
        return panels.finish(
            "Tested", 0, len(panel), {k: str(x) for k, x in panel.items()}
        )
    result = backtest_many(
        panel,
        models,
        covariates=covariates,
        together=flags["together"],
        totals=panels.totals_from(flags),
        **_options(flags, read[len(read) // 2]),
    )
    if result:
        say(*panel_verdicts(result, naive))
        scores = result.summary("step" if flags["by_step"] else None).reset_index()
        write_output(flags, scores, partial(panel_backtest_report, result, naive))
    panels.finish(
        "Tested", len(result), len(result) + len(result.failures), result.failures
    )


def _options(flags: Flags, curves: Curves) -> dict[str, Any]:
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
