"""Training tiers with PyTorch Lightning."""
