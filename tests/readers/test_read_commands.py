"""The reading flags, `inspect`, and the source that commands are given."""

import gzip

import click
import numpy as np
import pytest
from click.testing import CliRunner

from functs_bridge import DataWarning
from functs_bridge.cli.commands import inspect_command
from functs_bridge.jobs.feed import open_source


def source_of(path, *flags):
    context = inspect_command.make_context("inspect", [str(path), *flags])
    return open_source(context.params["file"], context.params)


def test_inspect_counts_what_was_skipped_merged_and_missing(hourly):
    rows = hourly.rows()
    rows[5] = rows[5][:17] + "-200"
    text = "\n".join(["Title", "time,load", *rows, rows[9], "End"])
    result = CliRunner().invoke(
        inspect_command, ["-", "--na", "-200"], input=gzip.compress(text.encode())
    )
    for fact in (
        "1 title or unit row",
        "1 footer row",
        "1 doubled stamp",
        "3 curves, 2024-01-30 to 2024-02-01",
        "24 points, 0 to 23 hours",
        "71 readings, 1 missing",
    ):
        assert fact in result.output


def test_inspect_lists_the_columns_even_when_it_must_ask(hourly):
    text = hourly.text("time,a,b\x1b[2J", "{t},{v},{h}")
    result = CliRunner().invoke(inspect_command, ["-"], input=text, color=True)
    assert result.exit_code == 0 and "choose a series" in result.output
    assert "'a'" in result.output and "\x1b" not in result.output


def test_where_takes_pairs_and_gathers_the_values_of_a_column():
    with pytest.raises(click.BadParameter):
        source_of("-", "--where", "a")
    source = source_of("-", "--where", "a=1", "--where", "b=", "--where", "A=2")
    assert source.options.where == {"a": ["1", "2"], "b": [""]}


def test_a_second_column_runs_past_the_target_from_one_reading(tmp_path, hourly):
    path = tmp_path / "load.csv"
    rows = hourly.rows("{e},{h},{v}")[:48] + hourly.rows("{e},,{v}")[48:]
    path.write_text("\n".join(["time,load,heat", *rows]))
    source = source_of(path, "--value", "load")
    assert source.curves().values.tolist() == [list(range(1, 25))] * 2
    path.unlink()
    hourly.check(source.column("heat"))


def test_a_bad_series_costs_the_others_nothing(tmp_path, hourly):
    path = tmp_path / "meters.csv"
    rows = hourly.rows("7,{t},{v}") + hourly.rows("8,{t},{v}") + hourly.rows("9,{t},")
    rows[80] += " or so"
    path.write_text("\n".join(["meter,time,load", *rows]))
    panel = source_of(path).panel("meter")
    hourly.check(panel["7"])
    assert "line 82" in str(panel["8"]) and "no reading" in str(panel["9"])


def test_a_wide_panel_warns_of_few_series_by_name(tmp_path):
    path = tmp_path / "wide.csv"
    rows = [f"s{n},2024-01-{d},{n},off,{d}" for n in range(9) for d in (20, 21)]
    path.write_text("\n".join(["name,date,0,8,16", *rows]))
    with pytest.warns(DataWarning) as caught:
        panel = source_of(path).panel("name")
    assert "'s0'" in str(caught[0].message) and "4 more" in str(caught[-1].message)
    np.testing.assert_array_equal(panel["s3"].values[1], [3, np.nan, 21])
