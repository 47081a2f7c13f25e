fading: none
