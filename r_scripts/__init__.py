"""Makes this folder a package, which an editable install needs."""
