"""Ways to picture a sound, and to get sound back from what was optimised."""
