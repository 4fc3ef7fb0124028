"""Numbers, dates and stamps as people write them."""
