u='((2^(N + 1) - 1)/snr)'
relaysweep plot outputs/repetition --title 'Repetition, rate 1' \
  --curve "closed form=sum(k, 0, N, binom(N, k)*exp(-2*$u*k)*(1 - exp(-2*$u))^(N - k)*gammainc(k + 1, $u))" \
  --output repetition.png "$@"
