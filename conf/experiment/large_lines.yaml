# @package _global_
# Do returns keep diminishing? With large_grids, it fills one store: see workflows/large_networks.sh.
name: large
geometry: line
n_relays: [1, 2, 4, 6, 9, 12, 16, 20, 25, 32]
snr_db: [0, 10, 20]
