#!/usr/bin/env bash
# How much does the path-loss exponent matter? Six jobs fill one folder, which is then one cube.
set -euo pipefail
relaysweep run -m name=pathloss channel.path_loss_exponent=2,2.5,3 seed=1,2 n_relays=[2,6] "$@"
relaysweep query outputs/pathloss --sel snr_db=10 --output outputs/pathloss/at_10_db.csv
relaysweep query outputs/pathloss --sel snr_db=10 seed=1 --gain channel.path_loss_exponent=3,2
relaysweep plot outputs/pathloss --lines channel.path_loss_exponent --output outputs/pathloss/outage_rate.png
