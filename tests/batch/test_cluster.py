"""A real cluster on loopback must give the table that one process does."""

import os
import socket

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from popfit import PopfitError, custom_law, fit_many
from popfit.batch import cluster, partitions, pieces
from popfit.cli import main

distributed = pytest.importorskip("distributed")
dd = pytest.importorskip("dask.dataframe")
LAWS = ["exponential", "gompertz"]
pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def client():
    local = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
    )
    with local, distributed.Client(local, set_as_default=False) as connected:
        yield connected


@pytest.fixture(scope="module")
def expected(untidy):
    return fit_many(untidy, LAWS, by="site", workers=1)


@pytest.fixture
def parquet(untidy, tmp_path, monkeypatch):
    """A data set in which every series is strewn over files and row groups, and its table when read whole."""
    for number, first in enumerate(range(0, len(untidy), 120)):
        untidy[first : first + 120].to_parquet(tmp_path / f"{number}.parquet", row_group_size=50)
    whole = fit_many(tmp_path, LAWS, by="site", workers=1)
    monkeypatch.setattr(partitions, "LARGE_ROWS", 100)
    monkeypatch.setattr(pieces, "PIECE_ROWS", 100)
    monkeypatch.setattr(pieces, "MOST_OPEN_FILES", 3)
    return tmp_path, whole


def same(found, expected):
    assert_frame_equal(found.astype({"site": expected["site"].dtype}), expected, check_exact=True)


def test_a_table_in_memory(client, untidy, expected):
    same(fit_many(untidy, LAWS, by="site", client=client), expected)


def test_the_seed_holds_on_a_cluster(client, sites):
    asked = {"laws": "ricker", "density_dependence": True, "n_boot": 49, "threshold": "50%", "horizons": 3, "seed": 2}
    same(fit_many(sites(3), client=client, **asked), fit_many(sites(3), workers=1, **asked))


def test_a_dask_frame_whose_series_span_partitions(client, untidy, expected):
    frame = dd.from_pandas(untidy, npartitions=5)
    same(fit_many(frame, LAWS, by="site", client=client), expected)
    same(fit_many(frame, LAWS, by="site", workers=1), expected)
    with pytest.raises(PopfitError, match="by="):
        fit_many(frame, LAWS, client=client)


def test_dask_frames_that_are_wide_or_indexed_by_the_key(client, sites):
    long = sites(5)
    wide = long.pivot(index="site", columns="year", values="count").rename(columns=str).reset_index()
    for table in (wide, long.set_index("site")):
        found = fit_many(dd.from_pandas(table, npartitions=3), LAWS, by="site", client=client)
        same(found, fit_many(long, LAWS))


def test_parquet_on_a_cluster(client, parquet):
    same(fit_many(parquet[0], LAWS, by="site", client=client), parquet[1])


def test_parquet_on_one_machine(parquet):
    same(fit_many(parquet[0], LAWS, by="site", workers=1), parquet[1])


def test_labels_that_are_one_to_the_reader_share_a_piece():
    numbers = [pieces.piece_numbers(pd.DataFrame({"k": k}), ["k"], 1000) for k in ([7, 8], [7.0, 8.0], ["7", "8"])]
    assert np.ptp(numbers, axis=0).tolist() == [0, 0]
    assert len(set(pieces.piece_numbers(pd.DataFrame({"k": ["Elm Wood", "elm wood "]}), ["k"], 1000))) == 1


def test_the_command_takes_a_scheduler(client, untidy, expected, tmp_path):
    untidy.to_parquet(tmp_path / "in.parquet")
    arguments = ["--laws", ",".join(LAWS), "--scheduler", client.scheduler.address, "-o", str(tmp_path / "out.parquet")]
    with pytest.raises(SystemExit, match="0"):
        main(["batch", str(tmp_path / "in.parquet"), "--by", "site", *arguments])
    same(pd.read_parquet(tmp_path / "out.parquet").drop(columns="message"), expected.drop(columns="message"))


def test_an_address_where_no_scheduler_listens(sites, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(PopfitError, match="No Dask scheduler answers"):
            fit_many(sites(1), client=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.parametrize("partitioned", [False, True])
def test_a_worker_killed_in_mid_run(client, sites, tmp_path, partitioned):
    mark, table = tmp_path / "killed", sites(8).query("year < 1988")

    def ricker(n, r, K):
        """Kills the first worker that runs it."""
        if armed and not os.path.exists(mark):
            mark.touch()
            os._exit(1)
        return r * (1 - n / K)

    armed, law = False, custom_law(ricker, {"r": (0, 5)})
    expected = fit_many(table, law, by="site", workers=1)
    armed = True
    same(
        fit_many(dd.from_pandas(table, npartitions=4) if partitioned else table, law, by="site", client=client),
        expected,
    )
    assert mark.exists()


def test_a_worker_killed_while_rows_are_being_brought_together(client, sites, tmp_path):
    table = sites(8).sample(frac=1, random_state=0).reset_index(drop=True)

    def load(number):
        """Kills the worker that is the first to load a fourth partition."""
        (tmp_path / f"{os.getpid()} {number}").touch()
        if len(list(tmp_path.glob(f"{os.getpid()} *"))) > 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os._exit(1)
        return table[number::12]

    client.wait_for_workers(2)
    frame = dd.from_map(load, range(12), meta=table[:0])
    same(fit_many(frame, LAWS, by="site", client=client), fit_many(table, LAWS, by="site"))
    assert (tmp_path / "killed").exists()


def test_a_frame_that_lives_on_the_default_client_is_fitted_there(client, sites):
    with distributed.Client(client.scheduler.address) as default:
        frame = default.persist(dd.from_pandas(sites(4), npartitions=3))
        same(fit_many(frame, LAWS, by="site"), fit_many(sites(4), LAWS))
