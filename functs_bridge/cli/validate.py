"""functs-bridge validate: check the results on a file against plain R and NumPy."""

import click

from .. import api
from ..evaluation.validation import ENGINE_TOLERANCE, HORIZON, Validation, validate
from . import say
from .inputs import feed_from, model_from
from .options import Flags


def run(flags: Flags) -> None:
    """Print the differences at each stage, and exit 1 if one is too large."""
    if not flags["file"]:
        say("No FILE was given, so this checks the bundled PM10 curves.")
        flags = {**flags, "file": (str(api.datasets.PM10_FILE),)}
    feed, model = feed_from(flags), model_from(flags)
    curves, covariates, _ = feed.read()
    result = validate(curves, model, covariates)
    fit = result.fit
    click.echo(f"{len(fit.curves)} curves: p = {fit.order}, d = {fit.n_components}.")
    if covariates:
        click.echo(f"The last {HORIZON} are held back to give covariates a future.")
    click.echo("Largest relative difference between the bridge and reference.R:")
    equals_r = _report(result.differences, flags["tolerance"])
    if result.no_band:
        click.echo(f"The band is not checked: {result.no_band}")
    engines_agree = _report_engines(result)
    if not equals_r:
        say(f"The bridge differs from plain R by over {flags['tolerance']:g}.")
    if not engines_agree:
        say(
            f"The two engines differ by over {ENGINE_TOLERANCE:g}. The NumPy engine's "
            "integrals are exact, so prefer --engine numpy for this model."
        )
    if not (equals_r and engines_agree):
        raise SystemExit(1)


def _report_engines(result: Validation) -> bool:
    other, gap = result.numpy_fit, result.gap
    click.echo(
        f"The NumPy engine chooses p = {other.order}, d = {other.n_components}. It "
        "integrates exactly and fda does not, so the engines may differ by "
        f"{ENGINE_TOLERANCE:g} of the first eigenvalue, and of the data's standard "
        f"deviation. At p = {gap.order}, d = {gap.n_components} they differ by:"
    )
    gaps = {"eigenvalues": gap.eigenvalues, f"{HORIZON}-step forecast": gap.forecast}
    return _report(gaps, ENGINE_TOLERANCE)


def _report(differences: dict[str, float], tolerance: float) -> bool:
    """Print a verdict on each stage, and say whether all passed."""
    for stage, difference in differences.items():
        verdict = "ok" if difference <= tolerance else "DIFFERS"
        click.echo(f"  {stage:<22}{difference:8.1e}  {verdict}")
    return all(difference <= tolerance for difference in differences.values())
