"""From a file, or another library's table, to cells or columns."""
