# One relay or all
# After Beres and Adve (2008), and Zhao, Adve and Lim (2007). The best of three relays has the
# diversity of all three, in half the slots.
geometry: iid
n_relays: 3
allocation: [best_relay, amplify, amplify_all]
snr_db: "5:2.5:27.5"
target_rate: 1
estimator: importance
