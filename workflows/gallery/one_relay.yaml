# One relay
# After Laneman, Tse and Wornell (2004). Fixed decode-and-forward gains no diversity, and selection
# and amplifying share one asymptote. The optimum is there to compare with.
geometry: iid
n_relays: 1
allocation: [direct, fixed_df, selection_df, amplify, optimal]
snr_db: "0:5:50"
target_rate: 1
estimator: importance
