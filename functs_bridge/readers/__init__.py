"""From a file or a table to curves: formats, then tables, values and reshaping."""
