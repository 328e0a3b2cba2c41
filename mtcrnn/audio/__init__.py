"""Reading, writing, mu-law coding and features."""
