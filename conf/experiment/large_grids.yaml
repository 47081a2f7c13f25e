# @package _global_
defaults:
  - large_lines
  - _self_
geometry: grid
n_relays: [1, 4, 9, 16, 25, 36, 49, 64]
