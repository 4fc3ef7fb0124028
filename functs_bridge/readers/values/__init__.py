"""Numbers as people write them, and dates that only a whole column can settle."""
