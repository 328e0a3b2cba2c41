# Evenly spaced pops of random pitch. Control: rate.
kind: pop
sample_rate: 16000
clips: 52
clip_seconds: 8

tier2:
  features:
    - {name: rmse, window_seconds: 0.008}
    - {name: onset, window_seconds: 0.008}
  trend: false  # the rate moves the pops, not the level between them
  log_controls: true  # a rate far above the trained ones is then not far from them
  log_floor: 1
  stray_decays: 2  # or a pop waits for the last one to die away
  width: 32
  components: 4
  batch: 16
  window: 256
  memory_steps: 120
  windows_carried: 4
  learning_rate: 0.004
  weight_decay: 0.05
  steps: 3500
  share: 1.5
tier1:
  tail: 0.002  # or a stray one now and then breaks the silence
  favour_loud: 4
  conditioning_noise: 0.1
  steps: 6000
