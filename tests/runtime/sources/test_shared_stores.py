"""Stores that several users write, and what a first load makes durable."""

import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import magicshapes
from tests.support import EX, write

from .test_store import FIXTURES

GROUP, ANN, BO = 61000, 61001, 61002
# It first updates a store of its own, and so imports what it needs: the other user may be unable to read the code.
UPDATE_AS = """
import os, shutil, sys, tempfile, magicshapes
store, sample, user, group, umask, name = sys.argv[1:]
with tempfile.TemporaryDirectory() as own:
    magicshapes.update(shutil.copytree(sample, own + "/store"), add=[("<x:s>", "<x:p>", "<x:o>")])
os.setgroups([int(group)]); os.setgid(int(user)); os.setuid(int(user)); os.umask(int(umask))
print(magicshapes.update(store, add=[("<x:s>", "<x:p>", f"<x:{name}>")]).added)
"""


def update_as(user, umask, store, name):
    arguments = map(str, (store, FIXTURES / "version-1.store", user, GROUP, umask, name))
    done = subprocess.run([sys.executable, "-c", UPDATE_AS, *arguments], capture_output=True, text=True)
    assert done.stdout == "1\n", done.stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other users")
@pytest.mark.parametrize(("version", "umask", "others"), [(1, 0o022, 0o004), (2, 0o077, 0)])
def test_the_users_of_a_group_update_in_turn(version, umask, others):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        store = shutil.copytree(FIXTURES / f"version-{version}.store", Path(folder) / "store")
        write(store, ".shaclc-lock", ""), write(store, "manifest.json.new", "left by a killed writer")
        for path in store, *store.rglob("*"):
            os.chown(path, ANN, GROUP)
            path.chmod((0o750 if path.is_dir() else 0o640) | others)
        store.chmod(0o770)
        for turn, user in enumerate((BO, ANN)):
            update_as(user, umask, store, f"turn{turn}")


def test_an_update_keeps_the_permissions_of_the_store_whatever_the_umask(tmp_path):
    store = magicshapes.load(write(tmp_path, "data.nt", f"<{EX}a> <{EX}p> <{EX}b> .\n"), tmp_path / "store").path
    for path in store.iterdir():
        path.chmod(0o444 if path.name == ".shaclc-lock" else 0o640)
    store.chmod(0o770)
    before = os.umask(0o077)
    try:
        magicshapes.update(store, add=[(f"<{EX}a>", f"<{EX}p>", f"<{EX}c>")])
    finally:
        os.umask(before)
    modes = {path.name.split("-")[0]: stat.S_IMODE(path.stat().st_mode) for path in store.iterdir()}
    assert modes == {".shaclc": 0o660, "layer": 0o640, "manifest.json": 0o640}


@pytest.mark.parametrize("folder_exists", [False, True])
def test_a_first_load_syncs_the_folder_that_names_the_store(folder_exists, tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    if folder_exists:
        (tmp_path / "store").mkdir()
    magicshapes.load(write(tmp_path, "data.nt", f"<{EX}a> <{EX}p> <{EX}b> .\n"), tmp_path / "store")
    assert tmp_path.stat().st_ino in synced
