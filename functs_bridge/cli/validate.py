"""functs-bridge validate"""

import click

from ..evaluation.validation import HORIZON, validate
from ..io.source import Source
from ..model import Model
from .modelling import covariate_options, model_options, read_covariates
from .reading import reading_options


@click.command("validate")
@reading_options
@model_options
@covariate_options
@click.option(
    "--tolerance",
    type=click.FloatRange(0),
    default=1e-8,
    show_default=True,
    help="The largest relative difference that passes.",
)
def validate_command(
    source: Source,
    model: Model,
    covariates: tuple[str, ...],
    nonlinear: bool,
    tolerance: float,
) -> None:
    """Check the bridge against plain R on FILE. Exits 1 past the tolerance."""
    curves = source.curves()
    outside = read_covariates(source, curves, covariates, nonlinear)
    result = validate(curves, model, outside)
    fit, other = result.fit, result.numpy_fit
    click.echo(f"{len(fit.curves)} curves: p = {fit.order}, d = {fit.n_components}.")
    if outside:
        click.echo(f"The last {HORIZON} are held back to give covariates a future.")
    click.echo("Largest relative difference between the bridge and reference.R:")
    for stage, difference in result.differences.items():
        verdict = "ok" if difference <= tolerance else "DIFFERS"
        click.echo(f"  {stage:<22}{difference:8.1e}  {verdict}")
    click.echo(
        f"The NumPy engine chooses p = {other.order}, d = {other.n_components}. Its "
        f"forecast is within {result.numpy_gap:.1e} standard deviations of the data "
        "from R's: it integrates exactly, and fda does not."
    )
    if not all(difference <= tolerance for difference in result.differences.values()):
        click.echo(f"The bridge differs from plain R by over {tolerance:g}.", err=True)
        raise SystemExit(1)
