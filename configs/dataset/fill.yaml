# Recordings of whole pours, empty to full. Control: fill.
kind: fill
path: null
labels: null
controls: null
sample_rate: 16000

tier3:
  rate_hz: 62.5
  features:
    - {name: rmse, window_seconds: 0.032}
    - {name: centroid, window_seconds: 0.032}
    - {name: pitch, window_seconds: 0.064, low_hz: 200, high_hz: 2000}
  units: 32
  width: 32
  steps: 1000
tier2:
  features:
    - {name: mfcc, size: 32, window_seconds: 0.024}
