fading: rayleigh
