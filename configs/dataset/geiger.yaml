# Clicks at random times. Control: rate.
kind: geiger
sample_rate: 16000
clips: 195  # a rate is only as well known as the count of its clicks
clip_seconds: 16

tier2:
  features:
    - {name: rmse, window_seconds: 0.008}
    - {name: onset, window_seconds: 0.008}
  log_controls: true  # the log-odds of a click then follow the control in a straight line
  trend: false  # the rate moves the clicks, not the level between them
  width: 32
  components: 8
  batch: 128
  window: 32
  windows_carried: 16
  memory_steps: 4
  learning_rate: 0.004
  weight_decay: 0.05
  steps: 4000
  share: 1.5
tier1:
  tail: 0.002  # or a stray one now and then breaks the silence
  favour_loud: 6
  conditioning_noise: 0.02  # more would hide the 3 dB by which two close clicks differ from one
  batch: 32
  window: 128
  windows_carried: 4
  steps: 7000
  components: 4
  release_seconds: 0.025
