"""Question a store with xarray alone, as a colleague without relaysweep would.

relaysweep run n_relays=4 keep_schedule=true out=study.zarr
python workflows/plain_xarray.py study.zarr
"""

import sys

import xarray as xr

if len(sys.argv) != 2:
    sys.exit(__doc__)
cube = xr.open_zarr(sys.argv[1], consolidated=False)
computed = cube["rate"].notnull()

table = xr.Dataset(
    {
        "mean_rate": cube["rate"].astype(float).mean("realization"),
        "below_2_bit": (cube["rate"] < 2).where(computed).mean("realization"),
        "mean_active": cube["n_active"].where(computed).mean("realization"),
    }
)
# xarray's quantile loads a whole realization axis, so keep it for stores that fit in memory.
if cube["rate"].size <= 1e8:
    quantile = cube["rate"].load().quantile(1e-3, "realization", method="inverted_cdf")
    table["outage_rate"] = quantile.drop_vars("quantile")
print(table.to_dataframe(cube["rate"].dims[:-1]).dropna().to_string())

if "time_share" in cube:
    print("\nWho carries the load? The mean share of the frame, by node; 0 is the source.")
    shares = cube["time_share"].mean("realization").to_series().dropna()
    print(shares.unstack("node").round(3).to_string())
