"""The bases that users name, and their expansions on a grid."""

from .bases import Basis, BSpline, Fourier, check_basis, expand
