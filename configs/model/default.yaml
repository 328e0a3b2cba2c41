# Sized for a laptop CPU. A dataset's file, or tierN.NAME=VALUE, overrides these for one tier.

upper:  # tiers 2 and up
  head: mixture
  core: gru               # or wavenet
  layers: 1
  units: 96               # the fused CPU recurrence needs multiples of 32, up to 256
  width: 64               # of the dense layer before the core
  components: 4           # Gaussians; the paper has 1
  history: 3              # how many of its own last frames the tier reads
  carry: true             # add a linear map of the inputs to the means
  coupled: true           # full covariance between features, not diagonal
  trend: true             # model features around a linear fit to the controls
  rate_hz: 125
  controls: null          # read the controls? null: upper tiers do, and tier 1 only when alone
  steps: 3000
  share: 1                # of the time, under minutes=
  batch: 16
  window: 128             # steps of backpropagation
  windows_carried: 4      # windows through which the state is carried
  learning_rate: 0.004
  weight_decay: 0.05
  dither: 0.05            # the same noise on inputs and targets, in deviations of each feature
  conditioning_noise: 0.05
  scheduled_sampling: 0.0 # the share of inputs that, by the end, are the tier's own samples
  memory_steps: 60        # the longest time constant that a unit starts with
  validations: 12

audio:  # tier 1
  head: predictive        # or categorical, the paper's softmax
  core: gru
  layers: 1
  units: 64
  width: 32
  components: 3
  levels: 4096            # of mu-law
  emphasis_order: 96      # of the filter that whitens the audio before mu-law
  history: 160            # samples that the tier sees...
  taps: 32                # ...through this many all-pass delays...
  warp: 0.6               # ...which favour low frequencies by this much
  periodic: false         # also see the samples one pitch period back
  frame_units: 128        # of the network that reads the conditioning; 0 is one dense layer
  controls: null
  steps: 8000
  share: 3
  batch: 32
  window: 128
  windows_carried: 4
  learning_rate: 0.004
  weight_decay: 0.05
  dither: 0.5             # in finest mu-law steps
  conditioning_noise: 0.05
  scheduled_sampling: 0.0
  memory_steps: 30
  favour_loud: 1          # draw this many excerpts for each one kept, and prefer loud ones
  validations: 6
