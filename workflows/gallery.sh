#!/usr/bin/env bash
# Redraw the studies in gallery/: all, or those that are named.
set -euo pipefail
cd "$(dirname "$0")/gallery"
[ $# -gt 0 ] || set -- *.yaml
for study in "${@%.yaml}"; do
  relaysweep run "$study.yaml" "name=$study" >/dev/null
  bash "$study.sh"
done
