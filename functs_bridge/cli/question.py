"""What the forecast command is asked for: whole curves, or one number for each."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import click

from ..forecasting.paths import Statistic
from ..model.fit import Fit
from ..reporting.outlook import Outlook
from ..utils import arguments
from ..utils.choices import STATISTICS, Band
from .reading import Command, flag_group

_PATHS, _SEED = 2000, 0

_flags = flag_group(
    click.option(
        "--bias-adjust", is_flag=True, help="Under a transform, the expected value."
    ),
    click.option(
        "--statistic",
        type=click.Choice(STATISTICS),
        help="Forecast this one number for each curve, from simulated paths.",
    ),
    click.option(
        "--above",
        type=float,
        metavar="LIMIT",
        help="With --statistic, add the chance that it passes this limit.",
    ),
    click.option(
        "--n-paths",
        type=click.IntRange(1),
        help=f"With --statistic, the paths to simulate; {_PATHS:,} by default.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(0),
        help=f"With --statistic, fixes the paths; {_SEED} by default.",
    ),
)


@dataclass(frozen=True)
class Question:
    """The flags that say what to forecast. They are checked before any work starts."""

    horizon: int
    levels: tuple[float, ...]
    band: Band
    bias_adjust: bool
    statistic: Statistic | None
    above: float | None
    n_paths: int | None
    seed: int | None

    def __post_init__(self) -> None:
        arguments.horizon(self.horizon)
        arguments.levels(self.levels)
        if (
            self.statistic is None
            and (self.above, self.n_paths, self.seed) != (None,) * 3
        ):
            raise click.UsageError(
                "--above, --n-paths and --seed need --statistic, as in --statistic "
                "mean --above 50."
            )
        if self.statistic is not None and (self.bias_adjust or self.band != "uniform"):
            raise click.UsageError(
                "--band and --bias-adjust are for whole curves, so they do not go with "
                "--statistic."
            )
        if self.above is not None and not math.isfinite(self.above):
            raise click.UsageError(
                f"--above must be a finite number, got {self.above}."
            )

    def answer(self, fit: Fit) -> Outlook:
        """The forecast, or the statistic's distribution."""
        if self.statistic is None:
            forecast = fit.forecast(
                self.horizon, self.levels, band=self.band, bias_adjust=self.bias_adjust
            )
            return Outlook.of_curves(forecast)
        paths = fit.simulate(
            self.horizon, self.n_paths or _PATHS, seed=self.seed or _SEED
        )
        return Outlook.of_statistic(paths, self.statistic, self.levels, self.above)


def question_options(command: Command) -> Command:
    """Add these flags, and pass them on with `forecast_options` as one `question`."""

    @functools.wraps(command)
    def run(**flags: Any) -> Any:
        ours = {f.name: flags.pop(f.name) for f in dataclasses.fields(Question)}
        return command(question=Question(**ours), **flags)

    return _flags(run)
