A='10^((104 - 37.542 - 22*log10(80))/10)'
B='10^((99 - 37.542 - 11*log10((x - 80)^2 + 100))/10)'
D='10^((99 - 35.105 - 18.35*log10(x^2 + 100))/10)'
relaysweep plot outputs/power_for_a_rate --rate 4 --outage 0.5 -x network.destination \
  --xlabel 'Destination along the street (m)' --title 'Power for 4 bit/channel use' \
  --curve "closed form=10*log10(15/$D)" \
  --curve "closed form=10*log10(255/min($A, $D + $B))" \
  --curve "closed form=10*log10(255*($A + $B - $D)/(2*$A*$B))" \
  --output power_for_a_rate.png "$@"
