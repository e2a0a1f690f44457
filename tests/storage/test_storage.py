"""Atomic files, headers, checkpoints and locks, on one rank."""

import errno
import os

import h5py
import numpy as np
import pytest

from hpc_sgs.errors import InputError, SgsError
from hpc_sgs.parallel.world import World, share_of
from hpc_sgs.storage import files
from hpc_sgs.storage.checkpoints import Checkpoints
from hpc_sgs.storage.lock import FolderLock, is_locked


@pytest.fixture
def said():
    return []


@pytest.fixture
def store(tmp_path, said):
    return Checkpoints(tmp_path, "train", World.current(), said.append)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(("count", "parts"), [(0, 3), (2, 5), (7, 3), (8, 4)])
def test_shares_cover_the_items_evenly(count, parts):
    shares = [share_of(count, part, parts) for part in range(parts)]
    assert [item for share in shares for item in share] == list(range(count))
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


def test_a_failed_write_keeps_the_old_file_and_names_it(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")

    def overflow():
        with files.replace_atomically(path) as draft:
            draft.write_text("ne")
            raise OSError(errno.ENOSPC, "full")

    with pytest.raises(SgsError, match=r"cannot write .*result.txt: No space left"):
        overflow()
    assert path.read_text() == "old"
    assert names(tmp_path) == ["result.txt"]


def test_only_drafts_are_cleared_away(tmp_path):
    for path in (files.draft_path(tmp_path / "model.h5"), tmp_path / ".notes.draft.txt"):
        path.touch()
    files.remove_drafts(tmp_path)
    assert names(tmp_path) == [".notes.draft.txt"]


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({}, "not an hpc-sgs model file"),
        ({"kind": "model", "format_version": "one"}, "not an hpc-sgs model file"),
        ({"kind": "checkpoint", "format_version": 1}, "a checkpoint file, not a model file"),
        ({"kind": "model", "format_version": 4}, "format_version 4"),
    ],
)
def test_a_foreign_file_is_refused(tmp_path, attributes, message):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs.update(attributes)
    with pytest.raises(InputError, match=message):
        files.open_checked(tmp_path / "a.h5", "model")


def test_what_is_not_hdf5_is_refused(tmp_path):
    (tmp_path / "text").write_text("hello")
    for name, message in {"text": "not HDF5", "absent": "No such file", ".": "directory"}.items():
        with pytest.raises(InputError, match=message):
            files.open_checked(tmp_path / name, "model")


def test_a_checkpoint_gives_back_every_kind_of_array(store):
    shared = {
        "scalar": np.array(3),
        "theta/W1": np.arange(6, dtype=np.float32).reshape(2, 3).T,
        "empty": np.zeros((0, 2)),
        "flags": np.array([True, False]),
        "text": np.array("τ_p"),
    }
    assert store.load() is None
    store.save(shared, {4: {"x": np.ones(3)}, 9: {"x": np.ones((2, 2))}})
    found, rows = store.load([9, 10])
    assert found.keys() == shared.keys()
    for name, values in shared.items():
        np.testing.assert_array_equal(found[name], values, strict=True)
    assert {number: row["x"].shape for number, row in rows.items()} == {9: (2, 2)}


def test_the_last_two_are_kept_and_other_stages_left_alone(store, tmp_path):
    Checkpoints(tmp_path, "train-1", World.current(), print).save({"k": np.array(0)})
    for k in range(4):
        store.save({"k": np.array(k)})
    assert names(tmp_path) == ["train-000003.h5", "train-000004.h5", "train-1-000001.h5"]
    assert store.load()[0]["k"] == 3
    store.clear()
    assert names(tmp_path) == ["train-1-000001.h5"]


def test_damage_anywhere_gives_the_right_numbers_or_the_older_checkpoint(store, tmp_path, said):
    for k in (1, 2):
        store.save({"k": np.array(k), "w": np.full(500, k / 3)}, {0: {"x": np.full(50, k / 7)}})
    newest = tmp_path / "train-000002.h5"
    sound = newest.read_bytes()
    places = np.random.default_rng(0).choice(len(sound), 150, replace=False)
    flipped = [sound[:at] + bytes([sound[at] ^ 0x10]) + sound[at + 1 :] for at in places]
    for damaged in (b"", sound[: len(sound) // 2], *flipped):
        newest.write_bytes(damaged)
        said.clear()
        shared, rows = store.load([0])
        # A flip in unused space does no harm, and one in the processor's name only draws a warning.
        said[:] = [text for text in said if "another kind of processor" not in text]
        k = 1 if said else 2
        assert shared["k"] == k
        np.testing.assert_array_equal(shared["w"], np.full(500, k / 3))
        np.testing.assert_array_equal(rows[0]["x"], np.full(50, k / 7))
        assert all("train-000002.h5" in text and "Using train-000001.h5" in text for text in said)


def test_a_damaged_checkpoint_does_not_push_out_the_sound_one(store, tmp_path, said):
    for k in (1, 2):
        store.save({"k": np.array(k)})
    (tmp_path / "train-000002.h5").write_bytes(b"")
    store.save(store.load()[0])
    assert names(tmp_path) == ["train-000001.h5", "train-000002.damaged", "train-000002.h5"]
    for path in tmp_path.glob("*.h5"):
        path.write_bytes(b"")
    assert store.load() is None
    assert "Starting this stage again" in said[-1]


def test_a_checkpoint_from_a_later_release_is_refused_and_kept(store, tmp_path):
    store.save({"k": np.array(1)})
    with h5py.File(tmp_path / "train-000001.h5", "r+") as file:
        file.attrs["format_version"] = 4
    with pytest.raises(InputError, match="format_version 4"):
        store.load()
    assert names(tmp_path) == ["train-000001.h5"]


def test_a_lock_has_one_holder_at_a_time(tmp_path):
    first, second = FolderLock(tmp_path), FolderLock(tmp_path)
    assert not is_locked(tmp_path)
    assert first.acquire()
    assert is_locked(tmp_path)
    assert not second.acquire()
    assert f"process {os.getpid()}" in second.holder()
    first.close()
    assert second.acquire()
    second.close()
    assert not is_locked(tmp_path)


def test_a_write_that_fails_as_hdf5_frees_a_dataset_is_not_lost(tmp_path):
    import resource

    from hpc_sgs.errors import SgsError
    from hpc_sgs.storage.arrays import write_arrays

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(SgsError, match="File too large"):
            write_arrays(tmp_path / "big.h5", "measurement", {"a": np.ones(10_000)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())
