"""Run the benchmarks named on the command line; by default, speed."""

import importlib
import pkgutil
import sys
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

from functs_bridge import DataWarning

MODULES = pkgutil.iter_modules([str(Path(__file__).parent)])
NAMES = [x.name for x in MODULES if x.name not in ("__main__", "peer_side", "support")]


def main(names: list[str]) -> None:
    names = NAMES if names == ["all"] else names or ["speed"]
    if not set(names) <= set(NAMES):
        raise SystemExit(f"Choose from: all, {', '.join(NAMES)}.")
    modules = [importlib.import_module(f"benchmarks.{name}") for name in names]
    warnings.simplefilter("ignore", DataWarning)  # Advice would break up the tables.
    for name, module in zip(names, modules):
        print(f"\n## {name}\n", flush=True)
        with threadpool_limits(1):
            module.main()


if __name__ == "__main__":
    main(sys.argv[1:])
