"""What a tier learns from: the recordings, their split, and excerpts of them."""
