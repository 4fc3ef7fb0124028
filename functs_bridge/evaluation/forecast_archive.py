"""`Archive`: the forecasts that were issued, in one SQLite file."""

import datetime
import os
import re
import sqlite3
from collections.abc import Hashable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..curves import CurvesLike, next_labels
from ..errors import DataError, option
from ..forecasting.forecast import Forecast
from ..panels.inputs import PanelLike
from ..panels.results import PanelForecast
from ..timing.zones import find_zone, zone_name
from ..utils.typing import FilePath
from .forecast_tables import as_stamps, label_text
from .monitoring import Issues, describe_worsening, score_issues
from .scores import VALUE_COLUMN, Scale, Scores

# In SQLite's header, these say whose file it is and how its tables are laid out.
APPLICATION_ID, VERSION = int.from_bytes(b"fnbr"), 1
# A label has no declared type, so that a year stays a number and a date stays text.
_SCHEMA = (
    """CREATE TABLE forecasts (
        series TEXT NOT NULL, model TEXT NOT NULL, origin NOT NULL, start NOT NULL,
        step INTEGER NOT NULL, curve NOT NULL, point REAL NOT NULL, time TEXT,
        zone TEXT, was_read INTEGER NOT NULL, band TEXT, added TEXT NOT NULL,
        mean REAL NOT NULL
    )""",
    "CREATE INDEX forecasts_by_origin ON forecasts (series, model, origin)",
    """CREATE TABLE parts (
        series TEXT NOT NULL, model TEXT NOT NULL, origin NOT NULL, part TEXT NOT NULL
    )""",
    "CREATE INDEX parts_by_origin ON parts (series, model, origin)",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {VERSION}",
)
_SAME_ORIGIN = "series = ? AND model = ? AND origin = ?"
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SECONDS_TO_WAIT = 300  # for another job's write. A judgement: far longer than any.
_MOST_STEPS = 4000  # searched between an origin and a later start: ten years of days


class Archive:
    """The forecasts that were issued, kept in one SQLite file to be scored later.

    Several jobs may share the file.

    Parameters
    ----------
    path : str or path
        The file. The first `add` makes it.

    Raises
    ------
    DataError
        If the file holds something else, or is from a later release.

    Notes
    -----
    ``PRAGMA user_version`` is 1. The table `forecasts` has these columns:

    - `series` and `model`: the names. `model` is empty unless you gave one to `add`.
    - `origin`: the last curve that the forecast could see.
    - `start`: the first curve that it is for.
    - `step`, `curve` and `point`: how many curves ahead the row is, that curve's label,
      and the point on it.
    - `time` and `zone`: the timestamp in ISO 8601 with any offset, and its time zone.
    - `mean`, `lo-90`, `hi-90`, `q-10` and so on: the forecast. Each level or quantile
      gets its columns when it is first used.
    - `band`: the kind of band.
    - `was_read`: 1 for a reading of a curve in progress, which is not scored.
    - `added`: when the row was written, in UTC.

    The table `parts` has a row for each `part` of each total, by `series`, `model` and
    `origin`.

    Examples
    --------
    >>> import tempfile
    >>> import functs_bridge as fb
    >>> pm10 = fb.datasets.pm10()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     archive = fb.Archive(f"{folder}/issued.db")
    ...     archive.add(fb.forecast(pm10[:-1], engine="numpy"))
    ...     archive.score(pm10)["count"].tolist()
    [48]
    """

    def __init__(self, path: FilePath) -> None:
        self._path = Path(path).expanduser().absolute()
        if self._path.exists():
            with self._transaction() as database:
                self._has_tables(database)

    def add(
        self,
        forecast: Forecast | PanelForecast,
        series: Hashable | None = None,
        model: str = "",
    ) -> None:
        """Keep a forecast with its bands and quantiles, whole or not at all.

        It replaces an earlier one of the same series and model from the same origin.
        If that one had another start, only the curves that both have are replaced.

        Parameters
        ----------
        forecast : Forecast or PanelForecast
            What was issued.
        series : str, optional
            A single forecast's name. By default that of its readings, or "value". Give
            it if several single series share the file.
        model : str, optional
            A name that keeps this forecast apart from other models' of the same series.

        Raises
        ------
        DataError
            If the file cannot be written, or a total would replace one of wholly other
            series. The file is then as it was.
        """
        by_name = _name_forecasts(forecast, series)
        added = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        with self._transaction(writing=True) as database:
            if not self._has_tables(database):
                for statement in _SCHEMA:
                    database.execute(statement)
            for name, one in by_name.items():
                key = name, str(model), _stored_label(one.origin)
                _replace_rows(database, key, _rows_of(one) | {"added": added})
                _replace_parts(database, key, list(map(str, one._parts)))

    def to_frame(self, series: Hashable | None = None) -> pd.DataFrame:
        """Read the forecasts as one long table, which `score` can take.

        Parameters
        ----------
        series : str, optional
            The one series to read. By default, all.

        Returns
        -------
        DataFrame
            The columns `series`, `model`, `origin` and `step`, those of
            `Forecast.to_frame`, and the kind of `band`. `was_read` marks the points of
            a curve in progress that were readings already. A column that no row uses
            is left out. If the series differ in their time zone, `time` is in UTC.

        Raises
        ------
        DataError
            If there is no such file.
        """
        if series is None:
            return _as_table(self._select("forecasts ORDER BY series, rowid"))
        chosen = "forecasts WHERE series = ? ORDER BY rowid"
        return _as_table(self._select(chosen, str(series)))

    def score(
        self,
        observed: CurvesLike | PanelLike,
        by: str | None = None,
        scores: Scores = None,
        scale: Scale = None,
    ) -> pd.DataFrame:
        """Score each series, and find those that have clearly got worse lately.

        Parameters
        ----------
        observed : curves or panel
            The readings, as for `score`. A total that has none of its own is scored
            against the sum of the parts that it had at each origin.
        by : {"step", "point"}, optional
            Whether each step ahead, or each point of the grid, is scored on its own.
        scores : str or sequence of str, optional
            As for `score`. By default `count`, `bias`, `mae`, `rmse`, each band's
            coverage, and `pinball` if there are quantiles.
        scale : {"log"}, optional
            Whether to score the logarithms of forecasts and readings.

        Returns
        -------
        DataFrame
            A row for each series, and each model if they are named. After the scores,
            `worse_since` has the curve from which a series' errors are clearly larger,
            and `worse_by` how many times as large. Both are missing for the others.

        Raises
        ------
        DataError
            If an option is not valid, or no forecast has a reading yet.
        """
        names = self._series()
        # One series is read at a time, since a fleet's year would not fit in memory.
        issues = (
            Issues(name, self.to_frame(name), self._parts_of(name)) for name in names
        )
        return score_issues(names, issues, observed, by, scores, scale)

    def __repr__(self) -> str:
        return f"Archive({os.fspath(self._path)!r})"

    _describe = staticmethod(describe_worsening)

    def _series(self) -> list[str]:
        """The names of all series and totals."""
        rows = self._select("(SELECT DISTINCT series FROM forecasts ORDER BY series)")
        return list(rows.get("series", ()))

    def _parts_of(self, name: str) -> pd.DataFrame:
        parts = self._select("parts WHERE series = ?", name)
        return parts.assign(origin=_as_labels(parts["origin"]))

    def _select(self, source: str, *values: str) -> pd.DataFrame:
        with self._transaction() as database:
            if not self._has_tables(database):
                return pd.DataFrame()
            cursor = database.execute(f"SELECT * FROM {source}", values)
            names = [column[0] for column in cursor.description]
            return pd.DataFrame(cursor.fetchall(), columns=names)

    @contextmanager
    def _transaction(self, writing: bool = False) -> Iterator[sqlite3.Connection]:
        """A reader may have to write too, to undo what a killed job had begun."""
        if not writing and not self._path.exists():
            raise DataError(
                f"there is no archive {os.fspath(self._path)!r}. Check the path, or "
                "add a forecast to it first."
            )
        try:
            with closing(
                sqlite3.connect(
                    self._path, timeout=_SECONDS_TO_WAIT, isolation_level=None
                )
            ) as database:
                database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            raise DataError(
                f"cannot use {os.fspath(self._path)!r} as an archive of forecasts: "
                f"{error}. Nothing in it was changed. Check the path, its permissions "
                "and the room on its disk.",
                code="archive_unusable",
            ) from None

    def _has_tables(self, database: sqlite3.Connection) -> bool:
        """Whether the file is an archive, and not empty. Anything else is refused."""
        (owner,) = database.execute("PRAGMA application_id").fetchone()
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if owner == APPLICATION_ID and version <= VERSION:
            return True
        if owner == APPLICATION_ID:
            cause = "is from a later release. Upgrade functs_bridge"
        elif database.execute("SELECT 1 FROM sqlite_master").fetchone():
            cause = "is a database, but no archive of forecasts. Name another file"
        else:
            return False
        raise DataError(f"{os.fspath(self._path)!r} {cause}.", code="archive_unusable")


def _name_forecasts(forecast: object, series: Hashable | None) -> dict[str, Forecast]:
    if isinstance(forecast, Forecast):
        usual = forecast._recent._reading_name or "value"
        return {str(usual if series is None else series): forecast}
    if not isinstance(forecast, PanelForecast):
        raise DataError(
            "an archive takes what `forecast` returns, for one series or a panel. Got "
            f"{type(forecast).__name__}."
        )
    if series is not None:
        raise DataError(f"a panel's series have names. Leave out {option('series')}.")
    by_name = {str(name): one for name, one in forecast.items()}
    if len(by_name) < len(forecast):
        raise DataError("two series' names are the same as text. Rename one of them.")
    return by_name


def _rows_of(forecast: Forecast) -> dict[str, Any]:
    """A forecast's columns in the file: a list, or one value for all rows."""
    table = forecast.to_frame()
    curves, distinct = pd.factorize(table["curve"])
    stored = [_stored_label(label) for label in distinct]
    was_read = np.zeros(len(table), dtype=bool)
    if forecast._partial is not None:
        read = forecast._recent.grid[~np.isnan(forecast._partial)]
        was_read = (curves == 0) & np.isin(table["point"], read)
    rows = {
        "start": stored[0],
        "step": (_first_step(forecast) + curves).tolist(),
        "curve": [stored[curve] for curve in curves],
        "point": table["point"].tolist(),
        "was_read": was_read.tolist(),
        "band": forecast.band if forecast.levels else None,
    }
    if "time" in table:
        zone = table["time"].dt.tz
        # Taken one by one, pandas 1.5 gives a repeated hour the wrong offset.
        rows["time"] = [text.replace(" ", "T") for text in table["time"].astype(str)]
        rows["zone"] = zone and (zone_name(zone) or str(zone))
    values = filter(VALUE_COLUMN.fullmatch, table.columns)
    return rows | {name: table[name].tolist() for name in values}


def _first_step(forecast: Forecast) -> int:
    """How many curves after its origin a forecast starts."""
    first, count = forecast._index[0], 1
    while count < _MOST_STEPS:
        following = list(next_labels(forecast._recent, count))
        if first in following:
            return following.index(first) + 1
        if not isinstance(first, pd.Timestamp) or following[-1] > first:
            break
        count *= 2
    return 1


def _replace_rows(
    database: sqlite3.Connection, key: tuple[Any, ...], rows: dict[str, Any]
) -> None:
    """The columns' names are the package's own. Users' text is only ever a value."""
    known = {x[1] for x in database.execute("PRAGMA table_info(forecasts)")}
    for name in rows:
        if name not in known:
            database.execute(f'ALTER TABLE forecasts ADD COLUMN "{name}" REAL')
    steps = rows["step"]
    database.execute(
        f"DELETE FROM forecasts WHERE {_SAME_ORIGIN} "
        "AND (start = ? OR step BETWEEN ? AND ?)",
        (*key, rows["start"], steps[0], steps[-1]),
    )
    rows = dict(zip(("series", "model", "origin"), key)) | rows
    names = ", ".join(f'"{name}"' for name in rows)
    columns = [x if isinstance(x, list) else [x] * len(steps) for x in rows.values()]
    database.executemany(
        f"INSERT INTO forecasts ({names}) VALUES ({', '.join('?' * len(rows))})",
        zip(*columns),
    )


def _replace_parts(
    database: sqlite3.Connection, key: tuple[Any, ...], names: list[str]
) -> None:
    """Note a total's parts. Two jobs must not give their totals one name."""
    parts = [name for name in names if name != key[0]]
    query = database.execute(f"SELECT part FROM parts WHERE {_SAME_ORIGIN}", key)
    held = {part for (part,) in query}
    if held and parts and held.isdisjoint(parts):
        raise DataError(
            f"the archive already has a total {key[0]!r} from this origin, of other "
            "series. Nothing was added. Give each job's totals names of their own.",
            code="archive_unusable",
        )
    database.execute(f"DELETE FROM parts WHERE {_SAME_ORIGIN}", key)
    rows = [(*key, part) for part in parts]
    database.executemany("INSERT INTO parts VALUES (?, ?, ?, ?)", rows)


def _stored_label(label: Hashable) -> int | float | str:
    if isinstance(label, int | np.integer):
        return int(label)
    if isinstance(label, float) and not label.is_integer():
        return float(label)
    return int(label) if isinstance(label, float) else label_text(label)


def _as_table(rows: pd.DataFrame) -> pd.DataFrame:
    """The file's rows with their types, and without the columns that none uses."""
    if rows.empty:
        names = ["series", "origin", "step", "curve", "point", "mean"]
        return pd.DataFrame(columns=names)
    keys = ["series", "model", "origin", "step", "curve", "point", "time"]
    values = sorted(filter(VALUE_COLUMN.fullmatch, rows.columns), key=_column_order)
    table = rows[[*keys, *values, "band", "was_read"]].assign(
        origin=_as_labels(rows["origin"]),
        curve=_as_labels(rows["curve"]),
        time=_as_times(rows["time"], rows["zone"].unique()),
        was_read=rows["was_read"].astype(bool),
    )
    unused = [x for x in ("model", "was_read") if not table[x].astype(bool).any()]
    return table.drop(columns=unused).dropna(axis="columns", how="all")


def _column_order(name: str) -> tuple[bool, float, bool]:
    """As in a forecast's table: the mean, each band's edges, and the quantiles."""
    kind, _, percent = name.partition("-")
    return kind == "q", float(percent or 0), kind == "hi"


def _as_labels(column: pd.Series) -> pd.Series:
    """Dates again, if all the labels are dates."""
    are_dates = (_DATE.fullmatch(str(label)) for label in column.unique())
    return pd.to_datetime(column) if len(column) and all(are_dates) else column


def _as_times(texts: pd.Series, zones: Sequence[str | None]) -> Any:
    """Stamps of one type, unless only some series have a zone, or stamps at all."""
    has_zone = pd.notna(zones)
    if texts.isna().any() or has_zone.any() != has_zone.all():
        return texts.map(pd.Timestamp, na_action="ignore")
    stamps = as_stamps(texts)
    if len(zones) == 1 and has_zone.all():
        return stamps.tz_convert(find_zone(zones[0]))
    return stamps
