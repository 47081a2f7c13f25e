"""Outage probability down to 1e-9 for 1 to 6 relays, and the diversity order that its slope shows.

python workflows/diversity.py [KEY=VALUE ...]
"""

import sys
from pathlib import Path

import numpy as np

import relaysweep as rs

cube = rs.run("experiment=outage_curves", *sys.argv[1:])
figure = rs.plot(cube, lines="n_relays", ylim=(1e-9, 2))
picture = Path("outputs/diversity.png")
picture.parent.mkdir(exist_ok=True)
figure.savefig(picture, dpi=110)

curves = rs.outage_probability(cube)["probability"].squeeze(["geometry", "numbering", "allocation"])
print("relays  slope at the lowest points  N + 1")
for n_relays in curves["n_relays"].values:
    tail = curves.sel(n_relays=n_relays).dropna("snr_db")[-3:]
    slope = -np.polyfit(tail["snr_db"] / 10, np.log10(tail), 1)[0] if len(tail) > 1 else np.nan
    print(f"{n_relays:6}  {slope:26.1f}  {n_relays + 1:5}")
print(f"The picture is {picture}.")
