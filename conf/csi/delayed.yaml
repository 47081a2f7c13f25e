kind: delayed
delay: 1
