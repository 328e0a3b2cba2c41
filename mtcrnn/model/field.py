"""What a field model's networks, heads and players must agree on. docs/field.md explains it."""

JUMP_FLAG = 3.0  # the input that marks the first frame of a phrase
STEPS_PER_FRAME = 16  # of tier 1's network
FULL_SCALE = 32.0  # of mu-law, in deviations of the excitation
ENERGY_FLOOR = 0.1  # under the logarithm of what the network reads
LOG_VARIANCE_LIMIT = 7.0
SUMMARY = {"bands": 12, "detail": 12, "balance": 3}  # columns that the network reads of each
