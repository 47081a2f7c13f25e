#!/usr/bin/env bash
# The optimum against the classic schemes, on a ray-traced street. It needs `pip install sionna-rt`.
set -euo pipefail
mkdir -p outputs
[ -f outputs/street.npy ] || python "$(dirname "$0")/trace_street.py" outputs/street.npy
relaysweep run name=ray_traced network.path=outputs/street.npy network.frames=true \
  'network.columns=frame=1+6 from=4 to=2' network.source=0 network.destination=5 \
  network.noise_dbm=-95 snr_db=-10:5:20 outage=0.1 numbering=optimal \
  allocation=optimal,equal,multihop,best_relay,amplify,direct "$@"
# The gains are read at 0 dBm, so the offset snr_db is the transmit power.
relaysweep plot outputs/ray_traced --lines allocation --xlabel 'Transmit power (dBm)' \
  --title 'Six cars in a ray-traced street, 10% outage' --output outputs/ray_traced/ray_traced.png
