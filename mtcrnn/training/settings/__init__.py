"""What the user asked for: words and keywords, through Hydra, to dataclasses."""
