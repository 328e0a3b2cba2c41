# Clicks at random times. Control: rate.
kind: geiger
sample_rate: 16000
clips: 130  # a rate is only as well known as the count of its clicks
clip_seconds: 12

tier2:
  features:
    - {name: rmse, window_seconds: 0.008}
    - {name: onset, window_seconds: 0.008}
  log_controls: true  # the log-odds of a click then follow the control in a straight line
  trend: false  # the rate moves the clicks, not the level between them
  width: 32
  components: 8
  batch: 64
  learning_rate: 0.004
  weight_decay: 0.05
  steps: 2500
tier1:
  favour_loud: 3
  conditioning_noise: 0.1
  components: 4
  release_seconds: 0.025
