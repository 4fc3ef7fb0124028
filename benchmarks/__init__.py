"""Measurements that docs/measurements.md quotes. Run them with ./run bench [NAME]."""
