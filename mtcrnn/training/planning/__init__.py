"""Where the config ends: a plan for each tier, and whether it is new, half done or finished."""
