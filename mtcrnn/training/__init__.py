"""Training tiers with PyTorch Lightning.

Start at `run.run_training`. docs/architecture.md says what each sub-package is for.
"""
