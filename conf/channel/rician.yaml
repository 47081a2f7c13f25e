fading: rician
k: 3 # line-of-sight over scattered power, linear
