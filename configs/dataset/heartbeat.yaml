# Heart sounds, a folder for each class. Controls: class, and the measured rate.
kind: heartbeat
path: null
labels: null
controls: null
sample_rate: 4000

tier2:
  rate_hz: 62.5
  features:
    - {name: rmse, window_seconds: 0.032}
    - {name: centroid, window_seconds: 0.032}
    - {name: mfcc, size: 8, window_seconds: 0.032}
