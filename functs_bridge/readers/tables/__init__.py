"""Finding the table among the cells, and what each of its columns holds."""
