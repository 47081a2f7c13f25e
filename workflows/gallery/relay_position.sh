a='log2(1 + snr/position^2)' b='log2(1 + snr/(1 - position)^2)'
relaysweep plot outputs/relay_position --mean --ylabel 'Rate (bit/channel use)' \
  --title 'Path-loss exponent 2, 10 dB' \
  --curve "closed form=$a*$b/($a + $b - log2(1 + snr))" \
  --output relay_position.png "$@"
