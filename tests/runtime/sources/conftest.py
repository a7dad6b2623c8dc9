import subprocess
import sys

import pytest

from tests.support import THOROUGH

from .support import BENCH


@pytest.fixture(autouse=True)
def direct_and_anonymous(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in "TOKEN", "USER", "PASSWORD":
        monkeypatch.delenv(f"SHACLC_ENDPOINT_{name}", raising=False)


@pytest.fixture(scope="session")
def bench_graph(tmp_path_factory):
    if not BENCH.is_dir():
        pytest.skip("../shared is not here")
    path = tmp_path_factory.mktemp("bench") / "graph.nt"
    subprocess.run([sys.executable, BENCH / "make_graph.py", "20000" if THOROUGH else "1500", path], check=True)
    lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
    del lines[20::23]  # so small a graph would conform
    path.write_text("".join(lines), encoding="utf-8")
    return path
