# Selection on outdated knowledge
# After Vicario, Bel, Lopez-Salcedo and Seco (2009). Any error at all leaves a diversity order of 1.
geometry: iid
n_relays: 5
links.sd: "off"
allocation: selection_df
snr_db: "5:2.5:30"
target_rate: 1
estimator: importance
hydra: {mode: MULTIRUN, sweeper: {params: {csi.correlation: "0.5,0.9,0.99,1"}}}
