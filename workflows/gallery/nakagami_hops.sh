u='(6/snr)' c='(48/snr^2)' f='(12*(snr + 1)/snr^2)'
amplified="(1 + $u)*$c*kv(2, 2*sqrt($c)) + ($c + $u + $u^2)*sqrt($c)*K1(2*sqrt($c)) + $u*$c*K0(2*sqrt($c))"
relaysweep plot outputs/nakagami_hops --title 'Nakagami m = 2, rate 1' \
  --curve "closed form=1 - (exp(-$u)*(1 + $u))^2" \
  --curve "closed form=1 - 2*exp(-2*$u)*($amplified)" \
  --curve "closed form=1 - 2*exp(-$u)*((1 + $u)*$f*kv(2, 2*sqrt($f)) + $f^1.5*K1(2*sqrt($f)))" \
  --output nakagami_hops.png "$@"
