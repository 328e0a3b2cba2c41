# Any recordings. Controls: their labels, else loudness and brightness.
kind: folder
path: null
labels: null
controls: null
sample_rate: 16000

tier2:
  features:
    - rmse
    - {name: mfcc, size: 24, window_seconds: 0.024}
