"""Results for people: in words, as tables in a notebook, and as a page to share."""
