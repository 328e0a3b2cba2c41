"""The chain of tiers, streaming and compiled kernels."""
