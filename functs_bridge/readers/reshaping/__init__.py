"""Arranging readings as curves, by their stamps or their labels and points."""
