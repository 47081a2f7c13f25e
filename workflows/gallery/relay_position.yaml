# Where the relay should stand
# One relay on the line from source to destination, with no fading.
geometry: parallel
n_relays: 1
channel: {fading: none, path_loss_exponent: 2}
allocation: [optimal, direct]
snr_db: 10
realizations: 1
hydra: {mode: MULTIRUN, sweeper: {params: {geometry.position: "0.05:0.1:0.95"}}}
