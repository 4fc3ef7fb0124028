"""Gives pandas 2 the behaviour of pandas 3, as far as it can, when asked to.

FUNCTS_BRIDGE_FUTURE_PANDAS lists the options: copy_on_write, infer_string, or both.
"""

import importlib.util
import os

import pandas as pd
import pytest

ASKED = os.environ.get("FUNCTS_BRIDGE_FUTURE_PANDAS", "").split(",")
OPTIONS = ASKED if pd.__version__.startswith("2.") else []


def pytest_configure():
    if "copy_on_write" in OPTIONS:
        pd.set_option("mode.copy_on_write", True)
        os.environ["PANDAS_COPY_ON_WRITE"] = "1"  # for the commands that tests start
    if "infer_string" in OPTIONS:
        if pd.__version__ < "2.3" and not importlib.util.find_spec("pyarrow"):
            store_strings_without_pyarrow()
        pd.set_option("future.infer_string", True)


def store_strings_without_pyarrow():
    """pandas 2.2 infers only pyarrow's strings, so its own stand in for those.

    Text then has a string dtype, as in pandas 3, but a gap in it is NA and not NaN.
    """
    initialize = pd.StringDtype.__init__
    pd.StringDtype.__init__ = lambda self, storage=None: initialize(self, "python")


def pytest_collection_modifyitems(items):
    # With that option, pandas 2.2 warns of its own inference from object to string.
    quiet = pytest.mark.filterwarnings("ignore:Dtype inference on a pandas object")
    for item in items if "infer_string" in OPTIONS else ():
        item.add_marker(quiet)
