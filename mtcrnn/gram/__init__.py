"""Gram-matrix texture synthesis and style transfer."""
