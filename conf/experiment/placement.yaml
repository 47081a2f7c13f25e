# @package _global_
# The paper's nine relays placed at random.
name: placement
geometry: random
n_relays: 9
numbering: source_relay
allocation: [optimal, equal]
snr_db: "-10:5:30"
