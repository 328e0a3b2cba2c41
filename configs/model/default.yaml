# Sized for a laptop CPU. A dataset's file, or tierN.NAME=VALUE, overrides these for one tier.

upper:  # tiers 2 and up
  head: mixture
  core: gru               # or wavenet
  layers: 1
  units: 64               # the fused CPU recurrence needs multiples of 32, up to 256
  width: 64               # of the dense layer before the core
  components: 12          # Gaussians; the paper has 1
  history: 3              # how many of its own last frames the tier reads
  carry: true             # add a linear map of the inputs to the means
  coupled: true           # full covariance between features, not diagonal
  trend: true             # model features around a linear fit to the conditioning
  knots: 0                # places in each control's range where that line may bend
  class_knots: false      # each class has its own bends along the first continuous control
  log_controls: false     # read controls whose range is above 0 on a log scale
  log_floor: 0.01         # added before that log, in lowest trained values
  rate_hz: 250
  controls: null          # read the controls? null: upper tiers do, and tier 1 only when alone
  cascade: false          # read only the next tier up; with controls: null, only the top reads them
  optimiser: muon         # for the hidden matrices, with Adam for the rest; or adam, for all
  offsets: 4              # at which a corpus of up to 30 minutes is cut into frames
  steps: 1500
  share: 1                # of the time, under minutes=
  batch: 32
  window: 64              # steps of backpropagation
  windows_carried: 8      # windows through which the state is carried
  learning_rate: 0.008
  weight_decay: 0.5       # of the hidden matrices
  dither: 0.05            # the same noise on inputs and targets, in deviations of each feature
  conditioning_noise: 0.05
  scheduled_sampling: 0.0 # the share of inputs that, by the end, are the tier's own samples
  stray_decays: 0         # lay the RMSE of this many other excerpts under half of each batch
  memory_steps: 60        # the longest time constant that a unit starts with
  validations: 6

audio:  # tier 1
  head: predictive        # or categorical, the paper's softmax
  core: gru
  layers: 1
  units: 64
  width: 32
  components: 3
  levels: 4096            # of mu-law
  emphasis_order: 96      # of the filter that whitens the audio before mu-law
  emphasis_range_db: 60   # how far under the strongest band that filter reaches
  history: 160            # samples that the tier sees...
  taps: 32                # ...through this many all-pass delays...
  warp: 0.6               # ...which favour low frequencies by this much
  periodic: false         # also see the samples one pitch period back
  frame_units: 128        # of the network that reads the conditioning; 0 is one dense layer
  tail: 0                 # never draw a choice less than this share as likely as the likeliest
  bounded: false          # damp the predictive head so that it cannot run over the rmse asked for
  controls: null
  cascade: false
  optimiser: muon
  offsets: 4
  steps: 5000
  share: 2.5
  batch: 64
  window: 64              # rounded to whole frames
  windows_carried: 8
  learning_rate: 0.008
  weight_decay: 0.05
  dither: 0.5             # in finest mu-law steps
  conditioning_noise: 0.15
  scheduled_sampling: 0.0
  memory_steps: 30
  release_seconds: 0      # at random, make lone clicks look as if they rang for up to this long
  favour_loud: 1          # draw this many excerpts for each one kept, and prefer loud ones
  validations: 4
