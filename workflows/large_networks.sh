#!/usr/bin/env bash
# The paper's question of diminishing returns, on lines of up to 32 relays and grids of up to 64.
set -euo pipefail
relaysweep run -m experiment=large_lines,large_grids "$@"
relaysweep plot outputs/large -x n_relays --lines geometry --output outputs/large/large_networks.png
