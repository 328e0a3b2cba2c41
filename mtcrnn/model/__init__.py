"""Tier specs and the model folder's format."""
