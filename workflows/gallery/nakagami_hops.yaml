# Two Nakagami hops
# After Björnson, Matthaiou and Debbah (2013), with the set-up of their code and ideal hardware.
# Their rates are for two channel uses, and so twice ours.
geometry: iid
n_relays: 1
links.sd: "off"
channel: {fading: nakagami, m: 2}
allocation: [fixed_df, amplify, fixed_gain]
snr_db: "5:5:50"
target_rate: 1
estimator: importance
