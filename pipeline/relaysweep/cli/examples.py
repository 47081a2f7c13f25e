"""The examples in each command's help. They run in this order, as they stand."""

EXAMPLES = {
    "run": {
        "relaysweep run n_relays=2,4 allocation=optimal,equal snr_db=0:5:20 out=study.zarr": (
            "60,000 realizations for each combination of the labels"
        ),
        "relaysweep run estimator=importance target_rate=1 n_relays=2 name=curve": (
            "the outage probability at one rate, down to 1e-9"
        ),
        "relaysweep run estimator=splitting outage=1e-6 n_relays=2 snr_db=10 name=deep": (
            "a rare outage, into outputs/deep"
        ),
        "relaysweep run -m channel.path_loss_exponent=2,3 n_relays=2 name=loss": (
            "a multirun, for settings that are not among the five axes"
        ),
        "relaysweep run experiment=numbering --cfg": "print an experiment's settings",
    },
    "query": {
        "relaysweep query study.zarr --outage 1e-3,1e-2 --sel snr_db=10": "outage rates",
        "relaysweep query study.zarr --rate 2 --output outage.csv": "outage probabilities",
        "relaysweep query study.zarr --rate 2 --outage 1e-3": "the SNR needed",
        "relaysweep query study.zarr --mean": "the ergodic rate",
        "relaysweep query study.zarr --throughput": "the throughput at the best rate",
        "relaysweep query study.zarr --gain allocation=optimal,equal --format latex": (
            "a paired gain, as a table for a paper"
        ),
    },
    "plot": {
        "relaysweep plot study.zarr --output rate.pdf": "outage rate against SNR",
        "relaysweep plot study.zarr --rate 2 --style column --output outage.tex": (
            "outage probability, as pgfplots for a journal's column"
        ),
        "relaysweep plot study.zarr --curve 'no fading=log2(1 + snr)' --output own.png": (
            "with a curve of your own, from a formula or a CSV file"
        ),
    },
    "status": {
        "relaysweep status study.zarr": "what is computed, and by which runs",
        "relaysweep status study.zarr --verify": "also read and check every file",
    },
    "explain": {
        "relaysweep explain study.zarr --sel n_relays=4 allocation=equal snr_db=10 -o worst.png": (
            "the schedule of a cell's worst realization, with a picture"
        ),
    },
    "solve": {
        "printf 'name,x,y\\ngate,0,0\\nmast,40,10\\npier,100,0\\n' > site.csv": "some positions",
        "relaysweep solve site.csv --source gate --destination pier --snr-db 10 --plot": (
            "its best schedule without fading, with a picture"
        ),
    },
    "paper": {
        "relaysweep paper --out mine": "60,000 realizations a cell, as in the paper",
    },
}

SETTINGS_GRAMMAR = (
    "A setting is KEY=VALUE. The five axes take lists (a,b), and the numeric ones ranges (1:6, or "
    "0:5:30 for start:step:stop). A cell is one combination of their labels. A store is the folder "
    "of a sweep's results: the same command again computes only what it lacks."
)
