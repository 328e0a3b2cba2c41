# Clicks at random times. Control: rate.
kind: geiger
sample_rate: 16000
clips: 52
clip_seconds: 8

tier2:
  features: [rmse, onset]
  trend: false
  units: 64
  width: 32
tier1:
  favour_loud: 4
