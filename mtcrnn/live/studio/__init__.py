"""From a recording to files for a game, in the page: import, training, comparison and download."""
