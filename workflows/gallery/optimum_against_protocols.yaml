# The optimum against the protocols
# Relays on a line, and no direct link. The protocols use two hops however many relays there are,
# and the optimum goes on gaining.
n_relays: [1, 2, 3, 4, 6, 8, 10, 12]
links.sd: "off"
allocation: [optimal, multihop, fixed_df, amplify, fixed_gain, partial_selection, amplify_all]
snr_db: 10
outage: 1.0e-2
realizations: 1.0e+5
