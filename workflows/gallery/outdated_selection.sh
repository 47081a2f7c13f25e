u='(3/snr)'
given_k="sum(j, 0, k - 1, (-1)^j*binom(k, j + 1)*(1 - exp(-$u*(j + 1)/(1 + j*(1 - correlation^2)))))"
relaysweep plot outputs/outdated_selection --title 'Selection among 5 relays, rate 1' \
  --curve "closed form=(1 - exp(-$u))^N + sum(k, 1, N, binom(N, k)*exp(-$u*k)*(1 - exp(-$u))^(N - k)*$given_k)" \
  --output outdated_selection.png "$@"
