# Partial selection
# After Krikidis, Thompson, McLaughlin and Goertz (2008). A choice on the first hop alone gains
# little beyond two relays, and no diversity.
geometry: iid
n_relays: [1, 2, 5]
links.sd: "off"
allocation: partial_selection
snr_db: "5:2.5:30"
target_rate: 1
realizations: 1.0e+6
