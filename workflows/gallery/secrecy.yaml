# Secrecy outage
# An eavesdropper hears the relays at a mean SNR of 5 dB, and the relay with the best secrecy rate
# repeats. It is the own scheme `secret` of schemes.py, which draws the eavesdropper from `uniform`.
geometry: iid
n_relays: [1, 2, 4]
links.sd: "off"
allocation: {_target_: schemes.secret, eavesdropper_db: 5}
snr_db: "5:5:35"
target_rate: 1
estimator: importance
