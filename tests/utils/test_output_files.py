"""Output is whole or absent, and safe to open in a spreadsheet."""

import csv
import os
import stat
import subprocess
import sys

import pandas as pd
import pytest

from functs_bridge import DataError
from functs_bridge.utils.output import atomic_path
from functs_bridge.utils.table_files import write_table


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "forecast.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


def test_permissions_and_links_survive(tmp_path):
    path, link, fresh, usual = (tmp_path / name for name in "abcd")
    path.touch(0o640)
    usual.touch()
    link.symlink_to(path)
    for target in (link, fresh):
        write_table(pd.DataFrame({"x": [1]}), target)
    assert link.is_symlink() and path.read_text() == "x\n1\n"
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert fresh.stat().st_mode == usual.stat().st_mode


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_table(pd.DataFrame({"x": [1]}), pipe)
        assert reader.read() == "x\n1\n" and pipe.is_fifo()


@pytest.mark.parametrize("name", ["absent/forecast.csv", "."])
def test_an_unwritable_place_is_named(tmp_path, name):
    with pytest.raises(DataError, match="cannot write"):
        write_table(pd.DataFrame({"x": [1]}), tmp_path / name)


def test_formulas_stay_text_and_numbers_stay_numbers(capsys):
    texts = ["=1+1", "+a", "-b", "@c", "d\r=1", -2]
    frame = pd.DataFrame({"=name": texts, "mean": -1.5})
    write_table(frame, "-")
    rows = list(csv.reader(capsys.readouterr().out.splitlines(keepends=True)))
    expected = ["'=name", "'=1+1", "'+a", "'-b", "'@c", "d\n=1", "-2"]
    assert [row[0] for row in rows] == expected
    assert {row[1] for row in rows[1:]} == {"-1.5"}
    assert frame["=name"].tolist() == texts


def test_the_owner_and_group_survive_where_they_may(tmp_path):
    path = tmp_path / "forecast.csv"
    path.touch()
    # Only root may give a file away. Others may choose among their own groups.
    group = max([os.getgid(), *os.getgroups()])
    owner = (65534, 65534) if os.getuid() == 0 else (os.getuid(), group)
    os.chown(path, *owner)
    write_table(pd.DataFrame({"x": [1]}), path)
    assert (path.stat().st_uid, path.stat().st_gid) == owner


def test_a_programs_own_signal_handler_is_left_alone(tmp_path):
    # Handlers need the main thread, and pytest's workers do not always run in it.
    script = """
import signal, sys
from functs_bridge.utils.output import atomic_path
signal.signal(signal.SIGTERM, print)
with atomic_path(sys.argv[1]):
    assert signal.getsignal(signal.SIGTERM) is print
assert signal.getsignal(signal.SIGTERM) is print
"""
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "forecast.csv"], check=True
    )
