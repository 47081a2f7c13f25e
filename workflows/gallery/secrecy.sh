relaysweep plot outputs/secrecy --ylabel 'Secrecy outage probability' --title 'Secrecy rate 1' \
  --curve 'closed form=(1 - exp(-6/snr)*snr/(snr + 4*10^0.5))^N' \
  --output secrecy.png "$@"
