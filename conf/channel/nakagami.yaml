fading: nakagami
m: 2
