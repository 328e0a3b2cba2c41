"""Networks whose responses describe a texture."""
