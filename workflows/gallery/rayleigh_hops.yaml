# Two Rayleigh hops
# After Hasna and Alouini (2003): a relay that amplifies by what it hears, or by a fixed gain.
geometry: iid
n_relays: 1
links.sd: "off"
allocation: [amplify, fixed_gain]
snr_db: "5:5:40"
target_rate: 1
realizations: 1.0e+6
