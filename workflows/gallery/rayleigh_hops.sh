z='(2*sqrt(12)/snr)' w='(2*sqrt(3*(snr + 1))/snr)'
relaysweep plot outputs/rayleigh_hops --title 'Rayleigh fading, rate 1' \
  --curve "closed form=1 - $z*K1($z)*exp(-6/snr)" \
  --curve "closed form=1 - $w*K1($w)*exp(-3/snr)" \
  --output rayleigh_hops.png "$@"
