# Opportunistic relaying
# After Bletsas, Shin and Win (2007). Source and relay each have half of the power. Choosing the relay
# before the source sends is as good as choosing among those that have decoded.
geometry: iid
n_relays: 6
links: {sd: "off", sr: {gain_db: -3.0103}, rd: {gain_db: -3.0103}}
allocation: [fixed_df, selection_df, fixed_gain, amplify]
snr_db: "6:2:26"
target_rate: 1
estimator: importance
