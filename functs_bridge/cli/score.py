"""functs-bridge score: how the archived forecasts did, and the job's own archiving."""

from typing import Any, Literal

from .. import api
from . import say
from .inputs import feed_from, refuse
from .options import Flags
from .output import check_targets, write_output


def run(flags: Flags) -> None:
    """Score each series of the ARCHIVE against FILE, and name those that got worse."""
    feed, by = feed_from(flags), grouping(flags)
    check_targets([flags["archive"], *flags["file"]], flags, "output")
    archive = api.Archive(flags["archive"])
    names = archive._series()
    readings, _, choice = feed.read()
    if feed.is_panel:
        refuse("a panel", "archive_as")
    elif len(names) > 1 or flags["archive_as"]:
        readings = {_name_series(flags, choice.where, readings): readings}
    table = archive.score(readings, by, flags["scores"] or None, flags["scale"])
    say(*archive._describe(table))
    details = {"observed": readings, "scores": table, "scale": flags["scale"]}
    write_output(flags, table.reset_index(), archive, **details)


def grouping(flags: Flags) -> Literal["step", "point"] | None:
    """What --by-step or --by-point has scored on its own."""
    if flags["by_step"]:
        refuse("--by-step", "by_point")
        return "step"
    return "point" if flags["by_point"] else None


def open_archive(flags: Flags) -> api.Archive | None:
    """The --archive of a forecast, checked before any time is spent on the fit."""
    if flags["archive"] is None:
        refuse("a forecast that is not archived (add --archive)", "archive_as")
        return None
    refuse("--archive, which keeps whole curves", "statistic")
    return api.Archive(flags["archive"])


def add_to_archive(
    archive: api.Archive, forecast: Any, fitted: api.Fit | api.PanelFit, flags: Flags
) -> None:
    """Keep what a job has delivered."""
    if isinstance(fitted, api.PanelFit):
        return archive.add(forecast)
    name = _name_series(flags, fitted._series.where, fitted.curves)
    archive.add(forecast, name)
    say(f"The forecast is archived as {name!r}.")


def _name_series(
    flags: Flags, where: tuple[tuple[str, str], ...], curves: api.Curves
) -> str:
    """A single series' name in the archive: by default its --where and its column."""
    words = [*(value for _, value in where), curves._reading_name or "value"]
    return flags["archive_as"] or " ".join(words)
