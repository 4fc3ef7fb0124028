"""Puts r_scripts/ inside the package, which pyproject.toml's discovery cannot do."""

from setuptools import find_packages, setup

setup(
    # setuptools 66 and 77 share no way to say this in pyproject.toml.
    license="GPL-3.0-or-later",
    packages=[*find_packages(include=["functs_bridge*"]), "functs_bridge.r_scripts"],
    package_dir={
        "functs_bridge": "functs_bridge",
        "functs_bridge.r_scripts": "r_scripts",
    },
)
