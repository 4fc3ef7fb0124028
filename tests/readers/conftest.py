import importlib.util
import io
import warnings

import numpy as np
import pandas as pd
import pytest

from functs_bridge import DataError, DataWarning, read_curves


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file, and read its curves."""

    def read(content, **options):
        path = tmp_path / "export.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_curves(path, **options)

    return read


@pytest.fixture
def parquet(read, monkeypatch):
    """Save a frame as Parquet, and read it. Debian needs a stand-in for the library."""

    def parquet(frame, **options):
        if importlib.util.find_spec("pyarrow"):
            return read(frame.to_parquet(), **options)
        monkeypatch.setattr(pd, "read_parquet", lambda stream: frame)
        return read(b"PAR1....PAR1", **options)

    return parquet


class Hourly:
    """Three days of distinct hourly readings, to be written in any form."""

    times = pd.date_range("2024-01-30", periods=72, freq="60min")
    values = 1000.25 + 7.5 * (np.arange(72) * 29 % 72)

    def rows(self, form="{t:%Y-%m-%d %H:%M},{v}"):
        """`t` starts the hour and `e` ends it; `h` counts hours from 1 to 24."""
        return [
            form.format(
                t=t,
                e=t + pd.Timedelta(hours=1),
                h=t.hour + 1,
                v=v,
                comma=str(v).replace(".", ","),
                unix=int(t.timestamp()),
                serial=t.timestamp() / 86400 + 25569,
            )
            for t, v in zip(self.times, self.values)
        ]

    def text(self, head="time,load", form="{t:%Y-%m-%d %H:%M},{v}", foot=""):
        return "\n".join([head, *self.rows(form), foot])

    def check(self, curves):
        np.testing.assert_array_equal(curves.values, self.values.reshape(3, 24))
        assert list(curves.index) == list(self.times[::24])
        assert curves.grid.tolist() == list(range(24))
        assert not curves.in_progress


@pytest.fixture
def hourly():
    return Hourly()


@pytest.fixture(params=["file", "table"])
def either(request):
    """Read text as a file, or as the table that pandas makes of it."""

    def read(text, **options):
        source = io.StringIO(text)
        if request.param == "table":
            source = pd.read_csv(source)
        return read_curves(source, **options)

    return read


@pytest.fixture
def read_series():
    """Write a Series or a table with its index as CSV, and read its curves."""

    def read(series, **options):
        return read_curves(io.StringIO(series.rename_axis("time").to_csv()), **options)

    return read


@pytest.fixture
def assert_curves_or_data_error():
    """Read damaged bytes. No other error or warning may come out."""

    def check(data, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", DataWarning)
            try:
                values = read_curves(io.BytesIO(data), **options).values
            except DataError:
                return
        assert np.isfinite(values).any() and not np.isinf(values).any()

    return check
