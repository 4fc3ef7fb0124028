"""Sizes past which input is refused, before it can exhaust the memory.

They are judgements, set well above real use. 200 million floats take 1.6 GB.
"""

from ..errors import DataError, option

MAX_CURVES = 1_000_000
MAX_POINTS = 100_000
MAX_READINGS = 200_000_000  # curves times points
MAX_SERIES = 100_000
MAX_PANEL_READINGS = 100_000_000  # of all series; fits hold them about four times
MAX_HORIZON = 10_000
MAX_RESULT = 200_000_000  # values in a forecast or a backtest, with the bands' edges
MAX_BASIS = 1_000
MAX_MAGNITUDE = 1e100  # sums of squares stay finite
MAX_BYTES = 2**30  # of all the files of a record, after decompression
MAX_CELLS = 200_000_000  # rows times columns, likewise
MAX_FILES = 100_000
MAX_ARCHIVE_DEPTH = 3  # zip archives within one another
MAX_JSON_DEPTH = 32  # lists and objects within one another


def check_size(curves: int, points: int) -> None:
    """Refuse too many curves or points, before their memory is taken."""
    if curves > MAX_CURVES or points > MAX_POINTS or curves * points > MAX_READINGS:
        raise DataError(
            f"{curves:,} curves of {points:,} points pass the limits of {MAX_CURVES:,} "
            f"curves, {MAX_POINTS:,} points and {MAX_READINGS:,} readings. Use a "
            f"shorter history, a shorter {option('period')} or a coarser grid."
        )


def check_panel_size(series: int, readings: int) -> None:
    """Refuse too large a panel, before any series is fitted."""
    if series > MAX_SERIES or readings > MAX_PANEL_READINGS:
        counted = f" and {readings:,} readings" if readings else ""
        raise DataError(
            f"the panel has {series:,} series{counted}, past the limits of "
            f"{MAX_SERIES:,} series and {MAX_PANEL_READINGS:,} readings. Split it, or "
            "use shorter histories."
        )


def check_cells(rows: int, columns: int) -> None:
    """Refuse a file with too many cells or columns, before their memory is taken."""
    if rows * columns > MAX_CELLS or columns > 2 * MAX_POINTS:
        raise DataError(
            f"the table has {rows:,} rows of up to {columns:,} cells, past the limits "
            f"of {MAX_CELLS:,} cells and {2 * MAX_POINTS:,} columns. Keep only the "
            "columns and years that you need."
        )


def check_files(count: int) -> None:
    """Refuse a record of too many files."""
    if count > MAX_FILES:
        raise DataError(
            f"there are more than {MAX_FILES:,} files, which is the limit. Name a "
            "smaller folder, or join some of the files first."
        )
