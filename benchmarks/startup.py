"""How long --help and --version take, beside importing pandas."""

import subprocess
import sys
from functools import partial

import numpy as np

from .support import header, row, seconds

COMMANDS = {
    "import pandas": ["-c", "import pandas"],
    "functs-bridge --help": ["-m", "functs_bridge", "--help"],
    "functs-bridge --version": ["-m", "functs_bridge", "--version"],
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
