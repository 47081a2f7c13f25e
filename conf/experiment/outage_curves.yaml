# @package _global_
# The outage probability at one rate against the SNR, down to 1e-9 and within 5% either way.
name: outage_curves
estimator: importance
target_rate: 1
n_relays: "1:6"
snr_db: "-10:2.5:45"
