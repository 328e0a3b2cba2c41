# An engine at steady revs. Control: rev.
kind: engine
sample_rate: 16000
clips: 52
clip_seconds: 8

tier2:
  features:
    - {name: rmse, window_seconds: 0.064}
    - {name: pitch, window_seconds: 0.064, low_hz: 45, high_hz: 220}
    - {name: mfcc, size: 13, window_seconds: 0.064}
  rate_hz: 125
  components: 4
  weight_decay: 0.1
tier1:
  periodic: true
  batch: 32
