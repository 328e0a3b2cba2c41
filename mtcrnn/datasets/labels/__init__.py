"""Where labels come from, and how they become controls."""
