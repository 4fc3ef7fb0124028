"""Dates packed into whole numbers: 20241231, 202412, the week 202452 and their kin."""

from dataclasses import dataclass

import pandas as pd

_QUARTER = "quarter"
# By the number of digits. 202410 could be a week too, so months are tried first.
_FORMS = {
    5: (_QUARTER,),
    6: ("%Y%m", "%G%V"),
    7: ("%Y%j",),
    8: ("%Y%m%d",),
    10: ("%Y%m%d%H",),
    12: ("%Y%m%d%H%M",),
}
_YEARS = range(1800, 2200)


@dataclass(frozen=True)
class PackedDates:
    """The dates that an index of whole numbers stands for, and how it spells them."""

    dates: pd.DatetimeIndex
    form: str

    def pack(self, dates: pd.DatetimeIndex) -> pd.Index:
        """Other `dates` as numbers of the same form."""
        return _pack(dates, self.form)


def unpack(index: pd.Index) -> PackedDates | None:
    """The dates in `index`, if every label is a date of one form."""
    if index.dtype.kind not in "iu" or not len(index):
        return None
    first, last = str(index[0]), str(index[-1])
    if len(first) not in _FORMS or len(first) != len(last):
        return None
    if int(first[:4]) not in _YEARS or int(last[:4]) not in _YEARS:
        return None
    for form in _FORMS[len(first)]:
        dates = _parse(index, form)
        if dates.hasnans:
            continue
        # The parser takes a week 53 or a day 366 that the year does not have.
        if "%m" in form or (_pack(dates, form) == index).all():
            return PackedDates(dates, form)
    return None


def _parse(index: pd.Index, form: str) -> pd.DatetimeIndex:
    if form == _QUARTER:
        index, form = index // 10 * 100 + 3 * (index % 10) - 2, "%Y%m"
    elif form == "%G%V":
        index, form = index * 10 + 1, "%G%V%u"  # the week's Monday
    return pd.to_datetime(index.astype(str), format=form, errors="coerce")


def _pack(dates: pd.DatetimeIndex, form: str) -> pd.Index:
    if form == _QUARTER:
        return (dates.year * 10 + dates.quarter).astype("int64")
    return dates.strftime(form).astype("int64")
