# @package _global_
# The paper's comparison of line and grid.
name: geometry
geometry: [line, grid]
n_relays: [4, 9]
snr_db: "-10:5:30"
