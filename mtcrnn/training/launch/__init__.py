"""Sharing a run's tiers between this process and workers."""
