# Heart sounds, a folder for each class. Controls: class, and the measured rate.
kind: heartbeat
path: null
labels: null
controls: null
sample_rate: 4000

tier2:
  features:
    - {name: rmse, window_seconds: 0.032}
    - {name: centroid, window_seconds: 0.032}
    - {name: mfcc, size: 8, window_seconds: 0.032}
  rate_hz: 62.5
  units: 96
  components: 6
  batch: 16
  window: 128
  windows_carried: 2
  weight_decay: 0.1
  steps: 4000
  share: 3
tier1:
  steps: 2500
