z='(2*sqrt(12*k)/snr)'
relaysweep plot outputs/partial_selection --title 'Partial selection, rate 1' \
  --curve "closed form=1 + sum(k, 1, N, (-1)^k*binom(N, k)*exp(-3*(k + 1)/snr)*$z*K1($z))" \
  --output partial_selection.png "$@"
