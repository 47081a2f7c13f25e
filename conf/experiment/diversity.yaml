# @package _global_
# Outage curves down to 1e-9. The finer the SNRs, the more points on the steep ones.
name: diversity
estimator: splitting
outage: [1.0e-6, 1.0e-9]
n_relays: "1:6"
snr_db: "-10:2.5:45"
