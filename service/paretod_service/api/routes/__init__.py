"""Each route parses, makes one call and shapes the reply."""
