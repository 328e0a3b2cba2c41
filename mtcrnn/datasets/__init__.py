"""From recordings and labels to cached training data."""
