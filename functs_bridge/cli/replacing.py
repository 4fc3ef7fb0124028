"""Keeping a saved model that --save is about to replace with a much shorter one."""

import itertools
import os
import shutil
from pathlib import Path

from ..errors import DataError, warn
from ..model.fit import Fit
from ..persistence.saved import load
from ..utils.output import atomic_path


def keep_longer_model(path: str, fit: Fit) -> None:
    """Copy the model at `path` aside, if it has over twice the curves of `fit`.

    That is what a daily job without its --model looks like, and the saved file may be
    the only record of the older curves.
    """
    saved = Path(path).expanduser()
    count = _curves_in(saved)
    if count <= 2 * len(fit.curves):
        return
    names = (f"{saved}.old{number or ''}" for number in itertools.count())
    copy = next(name for name in names if not os.path.lexists(name))
    with atomic_path(copy) as temporary:
        shutil.copymode(saved, temporary)
        shutil.copyfile(saved, temporary)
    warn(
        f"{path} held a model of {count} curves, and this fit has {len(fit.curves)}, "
        f"so the old model is kept as {copy}. To add new curves to a saved model, name "
        "it with --model."
    )


def _curves_in(path: Path) -> int:
    try:
        is_writable = path.is_file() and os.access(path, os.W_OK)
        return len(load(path).curves) if is_writable else 0
    except DataError:  # not a model
        return 0
