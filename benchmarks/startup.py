"""The processor time of --version and of each --help, beside importing pandas."""

import resource
import subprocess
import sys

import numpy as np

from functs_bridge.cli import main as command_line

from .support import header, row

WORDS = ["--version", "--help", *(f"{name} --help" for name in command_line.commands)]
COMMANDS = {
    "import pandas": ["-c", "import pandas"],
    **{f"functs-bridge {x}": ["-m", "functs_bridge", *x.split()] for x in WORDS},
}
TURNS = 21


def processor_seconds(words: list[str]) -> float:
    """The user and system time of one run of Python."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    # In turns, so that other work on the machine slows them all alike.
    turns = [list(map(processor_seconds, COMMANDS.values())) for _ in range(TURNS)]
    times = np.median(turns, axis=0)
    header("Command", "Seconds", "Over import pandas")
    for name, time in zip(COMMANDS, times):
        row(f"`{name}`", f"{time:.3f}", f"{time / times[0]:.2f}")
