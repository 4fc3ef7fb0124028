import os

# The temperatures may not be shipped, so their tests need a folder from outside.
collect_ignore = []
if not os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA"):
    collect_ignore.append("test_table_7_1_temperatures.py")
