u='(3/snr)'
relaysweep plot outputs/selection_or_all --title 'Three relays, rate 1' \
  --curve "closed form=1 - exp(-$u) - 3*$u*exp(-2*$u) + 3*exp(-4*$u)*expm1($u) - exp(-6*$u)*expm1(2*$u)/2" \
  --curve "high SNR=2*$u^4" \
  --output selection_or_all.png "$@"
