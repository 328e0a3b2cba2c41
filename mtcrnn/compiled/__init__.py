"""Numba building blocks shared by training and generation."""
