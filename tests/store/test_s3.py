"""Stores in a bucket, on a moto server that counts what it is asked for."""

import logging
import re
import shutil
import threading
import zipfile
from pathlib import Path
from typing import NamedTuple

import pytest
import s3fs
import xarray as xr
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import relaysweep as rs
from processes import chunk_files
from traces import gauss_markov

pytestmark = pytest.mark.slow


class Request(NamedTuple):
    method: str
    path: str
    sent: int  # bytes


@pytest.fixture(scope="module")
def requests():
    seen, app = [], DomainDispatcherApplication(create_backend_app)

    def counting(environ, start_response):
        body = b"".join(app(environ, start_response))
        seen.append(Request(environ["REQUEST_METHOD"], environ["PATH_INFO"], len(body)))
        return [body]

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, counting, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy-id")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "dummy-secret")
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.port}")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        yield seen
    server.shutdown()


@pytest.fixture(scope="module")
def bucket(requests):
    files = s3fs.S3FileSystem(use_listings_cache=False)
    files.mkdir("sweeps")
    return files


def test_every_command_takes_a_url(bucket, cli, run):
    command = "run", "n_relays=2", "snr_db=10", "chunk_size=200"
    assert "does not exist" in cli(*command, "out=s3://none/x").err
    bucket.call_s3("put_object", Bucket="sweeps", Key="study/")  # as the console makes a folder
    first = cli(*command, "realizations=300", "out=s3://sweeps/study", "cluster.workers=2")
    (store,) = bucket.glob("sweeps/study/*.zarr")
    bucket.pipe_file(f"{store}/rate/c/0/0/0/0/0/0", b"torn")
    assert cli("status", "s3://sweeps/study", "--verify").code == 1
    second = cli(*command, "realizations=500", "out=s3://sweeps/study")
    xr.testing.assert_equal(rs.open_results("s3://sweeps/study"), run())
    xr.testing.assert_equal(xr.open_zarr(f"s3://{store}", consolidated=False).rate, run().rate)
    assert (first.code, second.code) == (0, 0)
    bucket.call_s3("put_object", Bucket="sweeps", Key="own.zarr/")
    assert cli(*command, "realizations=300", "out=s3://sweeps/own.zarr").code == 0
    bucket.put_file(shutil.make_archive("s", "zip", "s.zarr"), "sweeps/s.zip")
    xr.testing.assert_equal(rs.open_results("s3://sweeps/s.zip"), run())
    assert cli("query", "s.zarr", "--output", "s3://sweeps/r.csv").code == 0
    assert bucket.cat_file("sweeps/r.csv").decode() == cli("query", "s.zarr", "--format=csv").out
    assert cli("plot", "s.zarr", "--output", "s3://sweeps/r.png").code == 0
    assert bucket.cat_file("sweeps/r.png").startswith(b"\x89PNG")
    assert "dummy" not in first.err + second.err + bucket.cat_file(f"{store}/zarr.json").decode()


def test_the_tail_is_merged_through_the_bucket(bucket, cli):
    command = "run", "n_relays=3", "snr_db=[0,10]", "realizations=2e5", "estimator=tail"
    assert cli(*command, "out=s3://sweeps/tail.zarr").out == cli(*command, "out=s.zarr").out != ""
    assert not bucket.glob("sweeps/tail.zarr/control/handover*")


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("question", [(), ("--rate", "1"), ("--sel", "snr_db=10")])
def test_a_query_fetches_little_more_than_it_needs(bucket, requests, cli, run, zipped, question):
    run(snr_db="0:5:15", realizations=200_000, chunk_size=50_000)
    url = f"s3://sweeps/{Path.cwd().name}.{'zip' if zipped else 'zarr'}"
    if zipped:
        with zipfile.ZipFile("s.zip", "w") as archive:
            for file in Path("s.zarr").rglob("*"):
                archive.write(file)
        bucket.put_file("s.zip", url)
    else:
        bucket.put("s.zarr", url, recursive=True)
    needed = [
        file for file in chunk_files("s.zarr") if "--sel" not in question or file.match("2/*")
    ]
    requests.clear()
    assert cli("query", url, *question).out == cli("query", "s.zarr", *question).out != ""
    assert sum(one.sent for one in requests) < 2.5 * sum(file.stat().st_size for file in needed)
    assert len(requests) < 2 * len(needed) + 30


@pytest.mark.parametrize("estimator", ["monte_carlo", "tail", "splitting"])
def test_a_run_with_nothing_to_compute_reads_no_chunk(bucket, requests, cli, estimator):
    command = "run", "n_relays=1", "snr_db=0:1:9", "realizations=4500", "chunk_size=1000"
    command += f"estimator={estimator}", "outage=0.01", f"out=s3://sweeps/done-{estimator}.zarr"
    command += ("splitting.replicas=8",) if estimator == "splitting" else ()
    first = cli(*command)
    requests.clear()
    second = cli(*command)
    assert "Nothing to compute" in second.err
    assert second.out == first.out != ""
    assert not [one for one in requests if re.search(r"/c(/\d+){6}", one.path)]
    assert len(requests) < 130  # labels, metadata and listings, however many chunks there are


def test_the_table_that_is_kept_is_never_that_of_another_run(bucket, cli):
    def tables(*words):
        outs = "s3://sweeps/kept.zarr", "s.zarr"
        return {cli("run", "n_relays=1", "outage=0.1", *words, f"out={out}").out for out in outs}

    steps = [
        ("snr_db=[0,10]", "realizations=300"),
        ("snr_db=[0,10]", "realizations=600"),
        ("snr_db=10", "realizations=600"),
        ("snr_db=10", "realizations=600", "outage=0.2"),
    ]
    seen = [tables(*words) for words in steps]
    assert [len(each) for each in seen] == [1] * 4
    assert len(set.union(*seen)) == 4
    bucket.pipe_file("sweeps/kept.zarr/control/table.txt", b"torn")
    assert tables(*steps[-1]) == seen[-1]


def test_frames_in_a_bucket(bucket, run, cli):
    network = rs.Network.from_frames(gauss_markov(1, 5000, 4, 0.5))
    remote = run(network=network, realizations=None, out="s3://sweeps/frames.zarr")
    xr.testing.assert_equal(remote.rate, run(network=network, realizations=None).rate)
    assert "frame 4500" in cli("explain", "s3://sweeps/frames.zarr", "--index", 4500).out
