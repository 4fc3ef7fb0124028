"""From a fitted rule to forecast curves, their bands and their errors."""
