"""Stamps that, if sorted as written, would shuffle rows that are in order."""

from dataclasses import replace

import numpy as np

from ...curves.calendar_text import DAY, HOUR
from ...curves.clock import is_leap, month_of
from ...utils.arrays import Ints
from ..report import Report
from ..reshaping.slots import distinct, is_increasing
from ..reshaping.stamps import Hint, Stamps
from ..values.dates import days_since_1970

_CLOSING: Hint = "end", "each date's rows close with 00:00"


def in_row_order(stamps: Stamps, report: Report) -> Stamps:
    """`stamps`, corrected where one reading of them puts all the rows in order."""
    if len(stamps.wall) < 3 or not stamps.valid.all() or is_increasing(stamps.wall):
        return stamps
    return _past_midnight(stamps, report) or _typical_year(stamps, report) or stamps


def _past_midnight(stamps: Stamps, report: Report) -> Stamps | None:
    """For rows that keep their date after midnight, as a gas day's do."""
    days, times = np.divmod(stamps.wall, DAY)
    opening = times[np.argmax(days != days[0])]  # the first date may start late
    late = times < opening
    falls = np.count_nonzero((np.diff(days) == 0) & ~late[:-1] & late[1:])
    steps = np.diff(stamps.wall + DAY * late)
    # When the clocks go back, a few steps may not be forward.
    in_order = steps.min() >= -HOUR and np.mean(steps > 0) > 0.95
    if not falls or not in_order:
        return None
    moved = replace(stamps, wall=stamps.wall + DAY * late)
    if not times[late].any():
        return replace(moved, hint=_CLOSING)
    report.doubts.append(
        "the rows of each date run on past midnight, so those after it were given the "
        "next day's date. If the date is meant as written, sort the rows by time."
    )
    return moved


def _typical_year(stamps: Stamps, report: Report) -> Stamps | None:
    """For a typical weather year, which takes each month from a different year."""
    days = (stamps.wall - (stamps.hint is not None and stamps.hint[0] == "end")) // DAY
    years, months, dates = calendar_fields(days)
    jumps = np.diff(years)
    in_order = (np.diff(31 * months + dates) >= 0).all()
    by_month = not jumps[np.diff(months) == 0].any()
    if not (in_order and by_month and jumps.min() < 0 and len(distinct(days)) > 60):
        return None
    # Such a year has no 29 February, so a leap year would have a gap.
    year = years[0] + is_leap(days[:1].astype("datetime64[D]"))[0]
    moved, exist = days_since_1970(np.full_like(years, year), months, dates)
    if not exist.all():
        return None
    report.doubts.append(
        f"the rows run through one calendar year, but their years jump between "
        f"{years.min()} and {years.max()}, as in a typical weather year. All were "
        f"dated {year}. If the years are meant as written, sort the rows by time."
    )
    return replace(stamps, wall=stamps.wall + DAY * (moved - days))


def calendar_fields(days: Ints) -> tuple[Ints, Ints, Ints]:
    """The year, month and day of the month of days since 1970."""
    dates = days.astype("datetime64[D]")
    years = dates.astype("datetime64[Y]").astype(np.intp) + 1970
    within = (dates - dates.astype("datetime64[M]")).astype(np.intp)
    return years, month_of(days), within + 1
