"""Python's side of the C engine: writing the file that it reads, and playing through it."""
