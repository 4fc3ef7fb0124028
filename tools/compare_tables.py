"""Exit 1 unless two CSV tables agree. Usage: compare_tables.py FIRST SECOND"""

import sys

import pandas as pd

# The two stacks differ in their BLAS, and so in the last digits.
TOLERANCE = 1e-6

if __name__ == "__main__":
    first, second = (pd.read_csv(path) for path in sys.argv[1:])
    if first.empty:
        sys.exit(f"{sys.argv[1]} has no rows.")
    pd.testing.assert_frame_equal(first, second, rtol=TOLERANCE, atol=TOLERANCE**2)
    print(f"The {len(first)} rows of both tables agree to {TOLERANCE:g}.")
