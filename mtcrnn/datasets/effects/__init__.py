"""Finding out from the sound what each numeric label moves. docs/controls.md explains how."""
