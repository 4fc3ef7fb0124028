"""The ways in which a table holds curves.

Each layout has the columns of `readings`, the `keys` that say where a row belongs, and
a method that can `make` curves from the readings in some rows.
"""

from .long import Long
from .timestamped import Timestamped
from .wide import Wide

Layout = Timestamped | Long | Wide
