# Repetition
# After Laneman and Wornell (2003). Each further relay adds diversity, and costs a slot.
geometry: iid
n_relays: [1, 2, 3]
links.sr.gain_db: -3.0103
allocation: repetition
snr_db: "5:5:40"
target_rate: 1
estimator: importance
