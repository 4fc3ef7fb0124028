"""functs-bridge backtest: compare predictors on the last curves of a file."""

from functools import partial

from ..curves import notes_of
from ..evaluation.backtesting import backtest
from ..evaluation.scoring import usual_n_test, with_naive
from ..reporting.reports import backtest_report
from ..reporting.sentences import verdicts
from ..utils.parallel import cluster
from . import say
from .covariates import read_covariates
from .inputs import literal, model_from, source_from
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
    curves = source.curves()
    models, naive = with_naive(models)
    usual = usual_n_test(curves, flags["horizon"])
    with cluster(flags["scheduler"]):
        result = backtest(
            curves,
            models,
            usual if flags["n_test"] is None else flags["n_test"],
            h=flags["horizon"],
            refit=flags["refit"] or None,
            reestimate=flags["reestimate"],
            window=flags["window"],
            level=flags["levels"],
            band=flags["band"],
            covariates=read_covariates(flags, source, curves),
            crps=flags["crps"],
            issued_at=flags["issued_at"] and literal(flags["issued_at"]),
            n_jobs=flags["jobs"],
        )
    say(*notes_of(curves), repr(result), *verdicts(result, naive))
    write_plot(result.plot, flags["plot"])
    scores = result.summary("step" if flags["by_step"] else None).reset_index()
    write_output(flags, scores, partial(backtest_report, curves, result, naive))
