"""The browser player, OSC and the speaker."""
