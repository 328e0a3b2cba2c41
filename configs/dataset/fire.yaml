# A fire. Control: crackle.
kind: fire
sample_rate: 16000
clips: 52
clip_seconds: 8

tier2:
  features:
    - rmse
    - {name: mfcc, size: 13}
