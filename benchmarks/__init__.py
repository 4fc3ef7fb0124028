"""Measurements that docs/ quotes. Run them with ./run bench [NAME]."""
