# "MTCRNN: A multi-scale RNN for directed audio texture synthesis" with none of our aids, for a GPU.
# docs/model.md lists what still differs. Each tier repeats its group's settings, since only
# model.tierN wins over a dataset's file: of that file's tiers, only the features are left.

upper: &upper
  <<: &every_tier
    core: gru
    layers: 3
    history: 1
    cascade: true
    controls: null
    # The paper gives no schedule, so these are ours.
    optimiser: adam
    learning_rate: 0.001
    windows_carried: 4
    window: 256
    validations: 1  # at the end, so the last weights are the ones kept
    # Aids, switched off
    weight_decay: 0
    dither: 0
    conditioning_noise: 0
    scheduled_sampling: 0
    memory_steps: 1
    offsets: 1
    log_controls: false
  head: mixture
  components: 1
  carry: false
  coupled: false
  trend: false
  knots: 0
  class_knots: false
  stray_decays: 0
  units: 300
  width: 300
  rate_hz: 125
  batch: 32
  steps: 20000
  share: 1

audio: &audio
  <<: *every_tier
  head: categorical
  levels: 256
  emphasis_order: 0
  frame_units: 0
  periodic: false
  tail: 0
  bounded: false
  release_seconds: 0
  favour_loud: 1
  units: 800
  width: 800
  rate_hz: 500  # of the controls, when it is the only tier
  batch: 64
  steps: 100000
  share: 5

tier3: *upper
tier2: {<<: *upper, units: 500, width: 500, rate_hz: 500}
tier1: *audio
