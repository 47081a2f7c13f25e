# @package _global_
# The paper's line network: 1 to 6 relays, with and without time allocation.
name: line
geometry: line
n_relays: "1:6"
allocation: [optimal, equal]
snr_db: "-10:5:30"
