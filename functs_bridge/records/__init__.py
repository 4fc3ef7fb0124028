"""Cutting timestamped records and long tables into curves."""
