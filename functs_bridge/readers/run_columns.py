"""The stamps in a covariate's file, which may also say when each value was issued."""

import re
from dataclasses import replace
from typing import Any

from ..errors import DataError, option
from ..timing.stamps import Stamps
from ..timing.zones import find_zone
from ..utils.report import Report
from .layouts.timestamped import Timestamped
from .options import Options
from .table import Table, show_columns
from .time_columns import StampFinder
from .time_zones import END_NAME, TimeZones

# By such words, two columns of stamps are two forms of one time.
_ONE_TIME = re.compile(r"\b(utc|gmt|lo[ck]al|lst|ortszeit|start|from)\b")
_ISSUE_NAME = re.compile(
    r"issu|\brun\b|init|referen|\b(base|made|created|origin|cycle)\b|publi"
)


def find_run_times(
    table: Table, issued: str, options: Options, report: Report
) -> tuple[Stamps, Stamps]:
    """When each row was issued, and the time that it is for."""
    zone = options.timezone and find_zone(options.timezone)
    zones = TimeZones(table, zone, report, None)

    def read(names: Any) -> Stamps:
        finder = StampFinder(table, replace(options, time=names), report, zones)
        stamps = finder.labels(table.named_columns(names))
        if stamps is None:
            stamps = finder.stamps()
        assert stamps is not None  # named columns give stamps or an error
        return stamps

    first = read(issued)
    dated = [c for c in table.columns if c.kind == "date" and c not in first.columns]
    has_times = any(c.kind == "time" and c not in first.columns for c in table.columns)
    if options.time is None and (len(dated) != 1 or has_times):
        raise DataError(
            "name the column of the times that the values are for with "
            f"{option('covariates_time')}. The columns are "
            f"{show_columns(table.columns, 20)}."
        )
    second = read(options.time or [dated[0].name])
    if first.columns == second.columns:
        raise DataError(
            f"{option('covariates_issued')} and {option('covariates_time')} must name "
            "two different columns."
        )
    return first, second


def refuse_other_stamps(table: Table, layout: Timestamped) -> None:
    """Refuse to choose among columns of stamps, unless they tell the same time."""
    taken = layout.stamps.columns[0]
    for column in table.columns:
        if column.kind != "date" or column in layout.stamps.columns:
            continue
        words = f"{taken.words} {column.words}"
        is_one_time = bool(_ONE_TIME.search(words) or END_NAME.search(words))
        is_harmless = is_one_time and not _ISSUE_NAME.search(words)
        is_harmless = is_harmless or len(set(column.sample)) == 1  # as a day of export
        if _ISSUE_NAME.search(taken.words) or not is_harmless:
            raise DataError(
                f"the file has stamps in {taken} and in {column}. Name those that the "
                f"values are for with {option('covariates_time')}. If the others are "
                f"the times of issue, name them with {option('covariates_issued')}."
            )
