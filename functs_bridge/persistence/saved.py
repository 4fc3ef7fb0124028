"""Saving a fit, and loading a fit or a panel.

docs/developing/saved-format.md describes the format.
"""

import os
from dataclasses import replace
from typing import Any

from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..utils.choices import EngineName
from ..utils.parallel import check_jobs
from ..utils.typing import FilePath
from . import archive
from .records import LOAD_ERRORS, SavedPanel, dump, restore
from .saved_checks import check_fit
from .saved_panels import restore_panel


def save(fit: Fit, path: FilePath) -> None:
    """See `Fit.save`. A fit that `load` would refuse is not written."""
    content = archive.Content()
    content.fit = dump(fit, "fit", content)
    try:
        check_fit(restore(content.fit, content))
    except LOAD_ERRORS as error:
        raise archive.unsavable(path, error) from None
    archive.write(path, content)


# The file decides between Fit and PanelFit. A union as the type would break every
# type-checked program that loads a fit.
def load(path: FilePath, *, engine: EngineName | None = None, n_jobs: int = 1) -> Any:
    """Open what `Fit.save` or `PanelFit.save` wrote. Forecasting then needs no R.

    Parameters
    ----------
    path : str or path
        The saved file.
    engine : {"r", "numpy"}, optional
        Another engine than the saved one, for later updates.
    n_jobs : int, default 1
        For a panel, the number of processes, or -1 for all cores.

    Returns
    -------
    Fit or PanelFit
        The fit or the panel as it was saved.

    Raises
    ------
    DataError
        If the file is absent, foreign, from a newer release, truncated, or has a
        missing or mistyped field.
    """
    check_jobs(n_jobs)
    content = archive.read(path)
    try:
        saved = restore(content.fit, content)
        if isinstance(saved, SavedPanel):
            saved = restore_panel(saved, content, n_jobs)
        else:
            check_fit(saved)
    except LOAD_ERRORS as error:
        raise archive.damaged(repr(os.fspath(path)), error) from None
    if engine is None:
        return saved
    if isinstance(saved, Fit):
        return _with_engine(saved, engine)
    fits = {name: _with_engine(fit, engine) for name, fit in saved.items()}
    fleet = replace(saved._fleet, model=replace(saved.model, engine=engine), fits=fits)
    return PanelFit(fleet, saved.failures, {})


def _with_engine(fit: Fit, engine: EngineName) -> Fit:
    model = replace(fit.model, engine=engine)
    return replace(fit, model=model, _estimate=replace(fit._estimate, engine=engine))
