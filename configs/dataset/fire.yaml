# A fire. Control: crackle.
kind: fire
sample_rate: 16000
clips: 52
clip_seconds: 8

tier2:
  features:
    - {name: rmse, window_seconds: 0.008}
    - {name: mfcc, size: 13, window_seconds: 0.012}
  weight_decay: 0.1
  steps: 2500
