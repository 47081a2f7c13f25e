relaysweep plot outputs/optimum_against_protocols -x n_relays --lines allocation \
  --title 'No direct link, 10 dB, outage 0.01' --output optimum_against_protocols.png "$@"
