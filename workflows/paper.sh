#!/usr/bin/env bash
# The paper's figures and report, in outputs/paper. Further settings are passed on:
#   workflows/paper.sh realizations=1e6
set -euo pipefail
relaysweep paper --out outputs/paper "$@"
