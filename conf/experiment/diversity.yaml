# @package _global_
# By splitting, the outage rates down to 1e-9 at each SNR. For one rate, `outage_curves` is quicker.
name: diversity
estimator: splitting
outage: [1.0e-6, 1.0e-9]
n_relays: "1:6"
snr_db: "-10:2.5:45"
