# The default model with a conditional WaveNet in place of tier 1's GRU. Dilations run from 1 to 512.
defaults:
  - default
  - _self_

tier1:
  core: wavenet
  layers: 10
  width: 16   # residual channels
  units: 32   # skip channels
  windows_carried: 16
