"""Controls and the curves that move them."""
