u='(3/snr)'
relaysweep plot outputs/one_relay --title 'Rayleigh fading, rate 1' \
  --curve 'closed form=1 - exp(-1/snr)' \
  --curve "closed form=1 - exp(-2*$u)*(1 + $u)" \
  --curve "closed form=(1 - exp(-$u))*(1 - exp(-$u/2)) + exp(-$u)*gammainc(2, $u)" \
  --curve "high SNR=$u^2" \
  --output one_relay.png "$@"
