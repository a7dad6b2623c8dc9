"""The cache of compiled shapes: a warm run is the cold run, and nothing that is in the folder can change a verdict."""

import gzip
import os
import pickle
import shutil
import subprocess
import sys
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import magicshapes
from magicshapes import ShaclcError, compile_shapes, validate
from magicshapes.cli import run
from magicshapes.runtime.sources import shapes as shapes_module
from magicshapes.runtime.support import cache
from tests.support import EX, ROOT, turtle, write

SHAPES = ":S sh:targetClass :C; sh:property [sh:path :p; sh:minCount {}; sh:mincount 1; sh:or ([sh:class :D] :T)] ."
DATA = turtle(":a a :C; :p :b . [] a :C .")
IMPORTS = f"<{EX}o> <http://www.w3.org/2002/07/owl#imports> <{EX}more> ."

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs the modes of POSIX files")


class Home:
    """A cache in a folder of its own, which counts how often a front end has read shapes."""

    def __init__(self, path):
        self.path, self.folder, self.readings = path, path / "cache" / "magicshapes", 0
        self.data, self.shapes = write(path, "data.ttl", DATA), write(path, "shapes.ttl", turtle(SHAPES.format(1)))

    def entries(self):
        return sorted(self.folder.glob("*"))

    def results(self, shapes=None, **options):
        return len(validate(self.data, shapes or self.shapes, **options).results)


@pytest.fixture
def home(tmp_path, monkeypatch):
    home, read = Home(tmp_path), shapes_module._FrontEnd.read

    def counted(*arguments):
        home.readings += 1
        return read(*arguments)

    monkeypatch.delenv("SHACLC_NO_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(home.folder.parent))
    monkeypatch.setattr(shapes_module._FrontEnd, "read", counted)
    # Someone may edit the source while the tests run, which rightly turns the cache off.
    monkeypatch.setattr(cache, "_code", lambda: b"code")
    monkeypatch.setattr(cache, "_stamps", list)
    monkeypatch.setattr(cache, "_first_stamps", list)
    return home


def rewrite(path, text):
    """Change a file, but not its time."""
    before = path.stat()
    path.write_text(text)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def zipped(folder):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        archive.writestr("a.ttl", turtle(SHAPES.format(1)))
        archive.writestr("notes.txt", "not RDF")
    return folder / "all.zip"


KINDS = {
    "turtle": lambda folder: folder / "shapes.ttl",
    "gzip": lambda folder: write(folder, "s.ttl.gz", gzip.compress(turtle(SHAPES.format(1)).encode())),
    "archive": zipped,
    "abstract": lambda folder: write(folder, "s.shapes", f"S :- MIN 2 <{EX}p> ADom; S(<{EX}a>)?"),
    "compact": lambda folder: write(folder, "s.shaclc", f"PREFIX e: <{EX}> shape e:S -> e:C {{ e:p [1..*] . }}"),
    "long text": lambda _: magicshapes.Text(turtle(SHAPES.format(1)) + " " * 20_000),
    "unsupported": lambda folder: write(folder, "s.ttl", turtle(SHAPES.format(1) + " :U sh:minLength 'x' .")),
    "computed": lambda folder: write(
        folder,
        "s.ttl",
        turtle(":S sh:targetClass :C; sh:property [sh:path :q; sh:values [sh:path :p]; sh:maxCount 0] ."),
    ),
    "filter": lambda folder: write(
        folder,
        "s.ttl",
        turtle(":S sh:targetClass :C; sh:expression [sh:exists [sh:filterShape :S2; sh:nodes [sh:path :p]]] . ")
        + ":S2 sh:nodeKind sh:Literal .",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_run_gives_what_a_cold_one_does(home, kind):
    shapes = KINDS[kind](home.path)
    reports = [validate(home.data, shapes, no_cache=off) for off in (True, False, False)]
    assert home.readings == 2
    first, *others = [(each.render("text", details=True), each.render("turtle"), each.warnings) for each in reports]
    assert others == [first, first]
    assert reports[0].results


def test_shapes_in_the_data_keep_its_blank_nodes(home):
    both = write(home.path, "both.ttl", turtle(":S sh:targetNode _:x; sh:class :C . _:x a :C ."))
    assert [validate(both).conforms for _ in "ab"] == [True, True]
    assert home.readings == 1


def test_what_needs_the_documents_gets_those_that_were_hashed(home):
    rule = ":S sh:targetClass :C; sh:rule [a sh:TripleRule; sh:subject sh:this; sh:predicate :p; sh:object :b] ."
    rewrite(home.shapes, turtle(rule + SHAPES.format(1)))
    compile_shapes(home.shapes)
    warm = pickle.loads(pickle.dumps(compile_shapes(home.shapes)))
    home.shapes.unlink()
    assert (warm.validate(home.data).conforms, warm.validate(home.data, rules=True).conforms) == (False, True)
    assert home.readings == 1


def test_a_change_of_the_same_size_and_time_is_seen(home):
    assert home.results() == 1
    rewrite(home.shapes, turtle(SHAPES.format(2)))
    assert home.results() == 2


def test_a_new_file_in_a_folder_is_seen(home):
    (folder := home.path / "profile").mkdir()
    shutil.copy(home.shapes, folder)
    assert home.results(folder) == 1
    write(folder, "more.ttl", turtle(":S sh:class :E ."))
    assert home.results(folder) == 3


def test_relative_iris_follow_the_file(home):
    for name in "ab":
        (home.path / name).mkdir()
        shapes = write(home.path / name, "s.ttl", turtle(":S sh:targetNode <n>; sh:class :C ."))
        assert validate(home.data, shapes).results[0].focus.endswith(f"/{name}/n>")


def test_a_changed_or_missing_import_is_seen(home):
    shapes, more = write(home.path, "s.ttl", IMPORTS), {f"{EX}more": home.shapes}
    assert [home.results(shapes), home.results(shapes, map=more), home.results(shapes, map=more)] == [0, 1, 1]
    assert home.readings == 2
    rewrite(home.shapes, turtle(SHAPES.format(2)))
    assert home.results(shapes, map=more) == 2
    home.shapes.unlink()
    with pytest.raises(ShaclcError, match="cannot be read"):
        home.results(shapes, map=more)


def test_a_remote_import_is_fetched_once_in_every_run(home):
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            asked.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=home.path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        shapes = write(
            home.path, "s.ttl", IMPORTS.replace(f"{EX}more", f"http://127.0.0.1:{server.server_port}/shapes.ttl")
        )
        found = [home.results(shapes, allow_remote=True) for _ in "ab"]
        rewrite(home.shapes, turtle(SHAPES.format(2)))
        found.append(home.results(shapes, allow_remote=True))
        server.shutdown()
    assert (found, home.readings, len(asked)) == ([1, 1, 2], 2, 3)


def test_an_import_that_is_the_data_keeps_its_blank_nodes(home):
    both = write(home.path, "both.ttl", turtle(":S sh:targetNode _:x; sh:class :C . _:x a :C ."))
    shapes = write(home.path, "s.ttl", IMPORTS)
    assert [validate(both, shapes, map={f"{EX}more": both}).conforms for _ in "ab"] == [True, True]
    assert home.readings == 1


def test_a_changed_context_is_seen(home):
    terms = '{{"@context": {{"sh": "http://www.w3.org/ns/shacl#", "limit": "sh:{}Length"}}}}'
    context = write(home.path, "context.json", terms.format("min"))
    shape = f'{{"@context": "{EX}context", "sh:targetNode": "abc", "limit": 1}}'
    shapes, mapped = write(home.path, "s.jsonld", shape), {f"{EX}context": context}
    assert [home.results(shapes, map=mapped) for _ in "ab"] == [0, 0]
    assert home.readings == 1
    rewrite(context, terms.format("max"))
    assert home.results(shapes, map=mapped) == 1


def test_options_apply_to_a_warm_run(home):
    assert [home.results(), home.results(focus=f"<{EX}a>")] == [1, 0]
    assert validate(home.data, home.shapes, conformance_disallows="Warning").conforms
    with pytest.raises(ShaclcError, match="mincount"):
        home.results(strict=True)


DAMAGE = {
    "empty": lambda content: b"",
    "cut short": lambda content: content[:-20],
    "one word": lambda content: content.replace(b"AtLeast", b"AtMost\0"),
    "a constant": lambda content: content.replace(b"example.org/p>", b"example.org/q>"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_replaced(home, damage):
    home.results()
    [entry] = home.entries()
    entry.write_bytes(DAMAGE[damage](entry.read_bytes()))
    assert [home.results(), home.results(), home.readings] == [1, 1, 2]


def test_an_entry_under_the_name_of_another_is_ignored(home):
    home.results()
    [first] = home.entries()
    rewrite(home.shapes, turtle(SHAPES.format(2)))
    home.results()
    shutil.copy(first, next(entry for entry in home.entries() if entry != first))
    assert home.results() == 2


def test_an_entry_can_hold_only_the_compilers_data(home, monkeypatch):
    class Foreign:
        def __reduce__(self):
            return os.mkdir, (str(home.path / "made"),)

    monkeypatch.setattr(cache.DiskCache, "get", lambda *_: pickle.dumps(Foreign()))
    assert home.results() == 1
    assert not (home.path / "made").exists()


@posix_only
def test_only_the_user_can_write_what_is_read(home, monkeypatch):
    home.results()
    [entry] = home.entries()
    assert (home.folder.stat().st_mode & 0o777, entry.stat().st_mode & 0o777) == (0o700, 0o600)
    entry.chmod(0o666)
    assert (home.results(), home.readings) == (1, 2)
    home.folder.chmod(0o777)
    assert (home.results(), home.readings) == (1, 3)
    home.folder.chmod(0o700)
    monkeypatch.setattr(os, "geteuid", lambda: entry.stat().st_uid + 1)
    assert (home.results(), home.readings) == (1, 4)


@posix_only
@pytest.mark.parametrize("make", ["mkfifo", "mkdir"])
def test_an_entry_that_is_no_file_is_ignored(home, make):
    home.results()
    [entry] = home.entries()
    entry.unlink()
    getattr(os, make)(entry)
    assert (home.results(), home.entries()) == (1, [entry])


def test_a_cache_that_cannot_be_written_is_ignored(home):
    home.folder.parent.write_text("a file")
    assert home.results() == 1
    home.folder.parent.unlink()
    home.folder.mkdir(0o500, parents=True)
    assert home.results() == 1


def test_it_can_be_turned_off(home, monkeypatch):
    home.results(no_cache=True)
    assert run(["validate", "--no-cache", "-s", str(home.shapes), str(home.data)]) == 1
    monkeypatch.setenv("SHACLC_NO_CACHE", "1")
    home.results()
    assert not home.folder.exists()


def test_the_entries_that_were_used_last_stay(home, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 4000)
    disk = cache.open_cache()
    other = write(home.folder, "not ours", "x" * 5000)
    for number in range(10):
        disk.put(b"%d" % number, bytes(900))
        os.utime(disk._path(b"%d" % number), (number, number))
        assert disk.get(b"0")
    assert [number for number in range(10) if disk.get(b"%d" % number)] == [0, 7, 8, 9]
    assert other.exists()


def test_readers_see_an_entry_whole_or_not_at_all(home):
    def use(number):
        cache.open_cache().put(b"key", bytes([number]) * 200_000)
        return cache.open_cache().get(b"key")

    with ThreadPoolExecutor(8) as pool:
        assert all(len(found) == 200_000 and len(set(found)) == 1 for found in pool.map(use, range(32)))
    assert len(home.entries()) == 1


def test_no_entry_outlives_a_change_of_the_code(home):
    package = shutil.copytree(ROOT / "magicshapes", home.path / "site" / "magicshapes")
    reader = package / "compiler" / "frontends" / "shacl" / "constraints" / "core.py"
    environment = os.environ | {"PYTHONPATH": str(package.parent)}

    def results(before=""):
        code = f"import time; time.sleep(0.05); from magicshapes import validate; {before}"
        code += "print(len(validate('data.ttl', 'shapes.ttl').results))"
        return int(subprocess.check_output([sys.executable, "-c", code], cwd=home.path, env=environment))

    assert (results(), len(home.entries())) == (1, 1)
    reader.write_text(reader.read_text() + "del _READERS[SH.minCount]\n")
    assert (results(), len(home.entries())) == (0, 2)
    # This process runs code that is no longer in the files, so what it makes must not pass for theirs.
    edit = f"import magicshapes.compiler.frontends.shacl; open({str(reader)!r}, 'a').write('#'); "
    assert (results(edit), len(home.entries())) == (0, 2)
