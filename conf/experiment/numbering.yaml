# @package _global_
# The paper's five numberings on the 3x3 grid, and the optimal one.
name: numbering
geometry: grid
n_relays: 9
numbering: [average_descending, average_linear, source_relay, relay_relay, random, optimal]
allocation: [optimal, equal]
snr_db: "-10:5:30"
