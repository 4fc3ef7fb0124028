"""How long --version and each --help take, beside importing pandas."""

import subprocess
import sys
from functools import partial

import numpy as np

from functs_bridge.cli import main as command_line

from .support import header, row, seconds

WORDS = ["--version", "--help", *(f"{name} --help" for name in command_line.commands)]
COMMANDS = {
    "import pandas": ["-c", "import pandas"],
    **{f"functs-bridge {x}": ["-m", "functs_bridge", *x.split()] for x in WORDS},
}
TURNS = 21


def main() -> None:
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    starts = [partial(run, [sys.executable, *words]) for words in COMMANDS.values()]
    # In turns, so that other work on the machine slows them all alike.
    times = np.median([list(map(seconds, starts)) for _ in range(TURNS)], axis=0)
    header("Command", "Seconds", "Over import pandas")
    for name, time in zip(COMMANDS, times):
        row(f"`{name}`", f"{time:.3f}", f"{time / times[0]:.2f}")
