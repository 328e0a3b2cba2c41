# Recordings of whole pours, empty to full. Controls: fill, and the container if there are several.
kind: fill
path: null
labels: null
controls: null
sample_rate: 16000

tier3:
  features:
    - {name: rmse, window_seconds: 0.032}
    - {name: centroid, window_seconds: 0.032}
    - {name: pitch, window_seconds: 0.064, low_hz: 200, high_hz: 2000}
  rate_hz: 62.5
  components: 6
  knots: 15
  class_knots: true
  steps: 600
  share: 0.3
tier2:
  features:
    - {name: mfcc, size: 32, window_seconds: 0.016}
  rate_hz: 125
  components: 6
  knots: 15
  class_knots: true
tier1:
  emphasis_range_db: 80
