"""From readings to scores: transforms, seasons, gaps and components."""
