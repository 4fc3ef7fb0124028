"""A job's files as the arguments of a fit or an update."""
