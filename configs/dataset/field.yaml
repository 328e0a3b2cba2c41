# Any recordings, at their own rate and channels. Controls: their labels, else loudness and
# brightness. docs/field.md explains the design.
kind: field
path: null
labels: null
controls: null
sample_rate: null  # the recordings' own, up to 48 kHz
channels: null     # their own, up to two
tracks: null       # the channels of each file to use, such as [1,2]
ambisonics: null   # ambix, fuma or none, where a file does not say
skip: null         # stretches to leave out, such as 9.5-11 or a.wav@9.5-11
log_offset: null   # the time in a log at which its take starts
max_seconds: 120   # a longer corpus is learnt from excerpts
effects: true      # look for a pitch or a rate that a numeric label sets
one_shots: true    # learn short files as single events
jobs: auto

tier3:  # swells, and where the controls go by themselves
  head: codebook
  features:
    - {name: swell, size: 8, window_seconds: 1.0}
  rate_hz: 5.86
  options:
    codes: 128         # at most; a code stands for 2.75 frames or more
    rank: 32
    phrase_frames: 48  # the most between two jumps, at exactly rate_hz
    herding: 1.0       # against drifting from the recording's statistics
    fatigue: 2.0       # against what was played lately
  units: 32
  tail: 0.02
  batch: 16
  window: 32
  learning_rate: 0.012
  weight_decay: 0.05
  dither: 0.3          # on the embedding of the last code
  jump_weight: 3       # of the loss on a phrase's first code
  memory_steps: 10
  steps: 600
  share: 0.1
  validations: 1
tier2:  # events
  head: events
  features:
    - {name: bands, size: 256, window_seconds: 0.043}
    - {name: detail, size: 160, window_seconds: 0.043}
    - {name: balance, size: 32, window_seconds: 0.043}
    - {name: correlation, size: 32, window_seconds: 0.043}
  longer_windows: true  # double or quadruple those windows, if that resolves the sound better
  rate_hz: 93.75
  options: {codes: 2048, rank: 64, phrase_frames: 112, herding: 1.0, fatigue: 2.0}
  units: 128
  tail: 0.02
  window: 32
  learning_rate: 0.012
  weight_decay: 0.05
  dither: 0.5
  conditioning_noise: 0.5
  jump_weight: 6
  memory_steps: 20
  steps: 900
  share: 1
  validations: 1
tier1:  # clicks, and the filter
  head: subband
  components: 48
  levels: 1024
  history: 1
  emphasis_order: 0
  frame_units: 64
  batch: 32
  learning_rate: 0.01
  conditioning_noise: 0.2
  voicing_seconds: 20  # of the recordings, on which clicks and filter are fitted at the end
  steps: 600
  share: 0.9
  validations: 1
