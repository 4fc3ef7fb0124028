"""Puts r_scripts/ and renv.lock inside the package, which pyproject.toml cannot do."""

from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py


class BuildWithLock(build_py):
    """Copies renv.lock, since a link to it would not survive a checkout on Windows."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            folder = Path(self.build_lib, "functs_bridge", "r_scripts")
            self.copy_file("renv.lock", str(folder / "renv.lock"))


setup(
    # setuptools 66 and 77 share no way to say this in pyproject.toml.
    license="GPL-3.0-or-later",
    packages=[*find_packages(include=["functs_bridge*"]), "functs_bridge.r_scripts"],
    package_dir={
        "functs_bridge": "functs_bridge",
        "functs_bridge.r_scripts": "r_scripts",
    },
    cmdclass={"build_py": BuildWithLock},
)
