"""From bytes, or another library's table, to a grid of cells."""
