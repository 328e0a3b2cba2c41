"""Learn a sound texture from recordings and play it for ever."""
