"""Quality measures and reports."""
