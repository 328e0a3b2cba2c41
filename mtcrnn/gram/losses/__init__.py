"""Terms of the objective. A new one is a subclass of `parts.Loss`."""
