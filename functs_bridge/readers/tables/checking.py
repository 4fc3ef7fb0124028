"""Checking curves against the table that they were read from."""

from ...curves import Curves
from ...utils.arrays import Ints
from ..report import Report
from ..reshaping.placing import StackedError
from ..values.readings import Numbers
from .layouts import Layout, make_curves
from .stacking import doubt_mixture, explain_stack


def make_checked(
    layout: Layout, numbers: Numbers, rows: Ints, report: Report
) -> Curves:
    """The curves in some `rows` of a table, unless the layout misreads them."""
    try:
        curves = make_curves(layout, numbers, rows, report)
    except StackedError as error:
        raise explain_stack(error, numbers.table, layout, rows) from None
    doubt_mixture(numbers.table, layout, rows, report)
    return curves
