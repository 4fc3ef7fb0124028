"""Whether curves are stationary, and whether anything in them is left to forecast."""
