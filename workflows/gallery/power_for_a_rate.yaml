# The power for a rate
# After Björnson, Özdogan and Larsson (2020), with the set-up of their code. The relay is 80 m down a
# street, and the destination moves along it. Nothing fades. Their best split of the power is the
# own scheme `best_split` of schemes.py.
network: {path: street.csv, source: source, relays: [relay]}
allocation: [direct, best_relay, {_target_: schemes.best_split}]
channel: {fading: none, path_loss_exponent: 2.2}
radio: {loss_at_1m_db: 37.542, noise_dbm: -94}
links:
  sd: {path_loss_exponent: 3.67, gain_db: 7.437} # antennas, and 35.105 dB at 1 m
  sr: {gain_db: 10}
  rd: {gain_db: 5}
tx_power_dbm: "-5:0.25:25"
realizations: 1
hydra: {mode: MULTIRUN, sweeper: {params: {network.destination: "40,45,50,55,60,65,70,75,80,85,90,95,100"}}}
