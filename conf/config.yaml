# The defaults. `relaysweep run --help` explains each key.
defaults:
  - _self_
  - channel: rayleigh
  - cluster: local
  - csi: perfect
  - experiment: null

name: sweep
out: null # outputs/<name>

geometry: null # line, or file if a network is given
n_relays: "1:6"
numbering: average_descending
allocation: optimal
snr_db: "0:5:30"
tx_power_dbm: null # in place of snr_db, with `radio`

realizations: 60000 # with frames, their number
seed: 2010
chunk_size: null
keep_schedule: false
outage: 1.0e-3 # 1e-9 with estimator=importance
target_rate: null
harmless_edit: null

estimator: monte_carlo
precision: null
max_realizations: 1.0e+8
splitting:
  replicas: 16
  max_replicas: 512
  chains: 200
  steps: 50
importance:
  max_batches: 1000

channel:
  path_loss_exponent: 2.5
  shadowing_db: 0
  max_range: null
  link_failure: 0

links:
  sd: "on"
  sr: "on"
  rr: "on"
  rd: "on"

radio:
  carrier_ghz: null
  loss_at_1m_db: null
  noise_dbm: null
  bandwidth_hz: null
  noise_figure_db: null
  distance_m: null

network:
  path: null
  source: null
  destination: null
  relays: null
  quantity: null
  tx_power_dbm: 0
  noise_dbm: null
  mirror: false
  columns: null
  sheet: null
  average: db
  encoding: null
  frames: false

solver:
  method: auto
  max_nodes: null
