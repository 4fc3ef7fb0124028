"""Saved models, and their export to R."""
