"""Users' files and saved models."""

from .reading import read_curves

__all__ = ["read_curves"]
