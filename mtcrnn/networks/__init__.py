"""The tiers as torch modules."""
