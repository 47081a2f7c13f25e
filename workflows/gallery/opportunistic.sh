z='(4*sqrt(12)/snr)' w='(4*sqrt(3*(snr/2 + 1))/snr)'
relaysweep plot outputs/opportunistic --title 'The best of 6 relays, rate 1' --xlabel 'Total SNR (dB)' \
  --curve 'closed form=(1 - exp(-12/snr))^N' \
  --curve "closed form=(1 - $w*K1($w)*exp(-6/snr))^N" \
  --curve "closed form=(1 - $z*K1($z)*exp(-12/snr))^N" \
  --output opportunistic.png "$@"
