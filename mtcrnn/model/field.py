"""What a field model's networks, heads and players must agree on. docs/field.md explains it."""

JUMP_FLAG = 3.0  # the input that marks the first frame of a phrase
STEPS_PER_FRAME = 16  # of tier 1's network
FULL_SCALE = 32.0  # of mu-law, in deviations of the excitation
ENERGY_FLOOR = 0.1  # under the logarithm of what the network reads
LOG_VARIANCE_LIMIT = 7.0
SUMMARY = {"bands": 12, "detail": 12, "balance": 3}  # columns that the network reads of each
ORDERS = 128  # lines that can follow a pitch
SILENT_DB = -200.0
RESONANCE_POINTS, RESONANCE_RANGE_HZ = 128, (16.0, 24000.0)  # evenly in log frequency
# Features that tier 1 reads if the tier above makes them. Otherwise each rests at its mean.
OPTIONAL_FEATURES = "transposition", "pitch", "orders", "phase"
