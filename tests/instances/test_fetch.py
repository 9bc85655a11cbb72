"""Fetching from a server on the loopback interface. A tiny instance replaces the catalog."""

import gzip
import socket
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import TINY

import orbench
from orbench import OrbenchError
from orbench.instances.published import cache, catalog, download
from orbench.instances.published.cache import Cache
from orbench.instances.published.origins import Collection
from orbench.instances.published.suites import members, suites
from orbench.model.problem import Problem

GOOD = b"4 5\n3 1 2 1 2\n2 1 3\n2 1 2\n3 1 3 5\n3 2 4 5\n"
OTHER_COSTS = GOOD.replace(b"3 1 2 1 2", b"1 1 1 1 1")


def list_toys(monkeypatch, names, sources=(), digest=TINY.digest, **collection):
    origin = Collection("nobody's", "orlib", sources, **collection)
    files = {name: (f"{name}.txt", f"{name}.gz", name) for name in names}
    toys = {n: catalog.Entry(n, "toys", origin, files[n], (4, 5, 10), digest, {}) for n in names}
    monkeypatch.setattr(cache, "entries", lambda: toys)


@pytest.fixture
def server(monkeypatch):
    """Serve `script[path]`, which is a list of responses. The last response is repeated."""
    list_toys(monkeypatch, ["toy"])
    monkeypatch.setattr(download, "READ_SECONDS", 0.5)
    monkeypatch.setattr(download, "BACKOFF_SECONDS", 0.01)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answers = httpd.script.get(self.path, [404])
            answer = answers[min(httpd.requests[self.path], len(answers) - 1)]
            httpd.requests[self.path] += 1
            if isinstance(answer, int):
                return self.send_error(answer)
            if isinstance(answer, tuple):
                self.send_response(answer[0])
                self.send_header("Retry-After", answer[1])
                return self.end_headers()
            if answer == "silent":
                return over.wait(5)
            body = answer if isinstance(answer, bytes) else GOOD
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body if isinstance(answer, bytes) else body[:9])
            return over.wait(5 * (answer == "stall"))

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.script, httpd.requests = {}, Counter()
        httpd.url = f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=[0.01], daemon=True).start()
        yield httpd
        over.set()
        httpd.shutdown()


@pytest.fixture
def closed_port():
    with socket.socket() as held:  # The port is bound to reserve it, but does not listen.
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.mark.parametrize(
    "script",
    [
        {"/toy.txt": [GOOD.replace(b" ", b" \r\n")]},
        {"/toy.gz": [gzip.compress(GOOD, mtime=0)]},
        {"/toy": [gzip.compress(GOOD, mtime=0)]},
        {"/toy.txt": [b"<html>Not here</html>"], "/toy.gz": [GOOD]},
        {"/toy.txt": [403], "/toy.gz": [403], "/toy": [GOOD]},
        {"/toy.txt": [(503, "soon"), GOOD]},
        *({"/toy.txt": [fault, GOOD]} for fault in (500, "silent", "stall", "cut")),
    ],
)
def test_a_temporary_fault_ends_in_a_good_cache_that_needs_no_second_request(server, script):
    server.script = script
    assert Cache("c", server.url).get("toy").digest == TINY.digest
    server.requests.clear()
    assert Cache("c", server.url).get("toy").digest == TINY.digest
    assert not server.requests


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (404, "not found"),
        (403, "HTTP 403"),
        (500, "HTTP 500"),
        ("silent", "stalled"),
        ("stall", "stalled"),
        ("cut", "cut off"),
        (b"<html></html>", "HTML page"),
        (OTHER_COSTS, "costs or sets differ"),
        (GOOD[:-4], "the file ends"),
    ],
)
def test_a_permanent_fault_is_named_and_nothing_is_cached(server, answer, message):
    server.script = {"/toy.txt": [answer]}
    with pytest.raises(OrbenchError, match=f"(?s)cannot fetch toy.*{message}"):
        Cache("c", server.url).get("toy")
    assert not list(Path().glob("c/*"))


@pytest.mark.parametrize("first", ["failing", "unreachable"])
def test_the_second_source_stands_in_for_the_first(server, closed_port, monkeypatch, first):
    monkeypatch.delenv("ORBENCH_MIRROR")
    sources = server.url if first == "failing" else closed_port, f"{server.url}/second"
    list_toys(monkeypatch, ["toy"], sources)
    server.script = {"/toy.txt": [500], "/second/toy.txt": [GOOD]}
    assert Cache("c").get("toy").digest == TINY.digest


@pytest.mark.parametrize("damage", [b"", b"\x1f\x8bjunk", gzip.compress(OTHER_COSTS, mtime=0)])
def test_a_damaged_entry_is_fetched_again(server, damage):
    server.script = {"/toy.txt": [GOOD]}
    Path("toy.gz").write_bytes(damage)
    assert Cache(".", server.url).get("toy").digest == TINY.digest
    assert gzip.decompress(Path("toy.gz").read_bytes()) == GOOD


def test_concurrent_fetches_leave_one_good_entry(server):
    server.script = {"/toy.txt": [GOOD]}
    with ThreadPoolExecutor(8) as threads:
        digests = set(threads.map(lambda _: Cache("c", server.url).get("toy").digest, range(8)))
    assert digests == {TINY.digest}
    assert [gzip.decompress(path.read_bytes()) for path in Path("c").iterdir()] == [GOOD]


@pytest.mark.parametrize(("asked", "waited"), [("7", 7), ("86400", 30)])
def test_a_busy_server_is_given_the_time_it_asks_for_up_to_a_cap(
    server, monkeypatch, asked, waited
):
    sleeps = []
    monkeypatch.setattr("time.sleep", sleeps.append)
    server.script = {"/toy.txt": [(429, asked), GOOD]}
    assert Cache("c", server.url).get("toy").digest == TINY.digest
    assert max(sleeps) == waited


def test_after_a_lasting_429_the_user_is_told_to_wait_and_nothing_is_lost(server, monkeypatch):
    list_toys(monkeypatch, ["a", "b", "c"])
    server.script = {"/a.txt": [GOOD], "/b.txt": [429], "/c.txt": [GOOD]}
    with pytest.raises(OrbenchError, match=r"(?s)429.*Wait for some minutes.*are kept in c"):
        list(Cache("c", server.url).get_all("abc"))
    assert "/c.txt" not in server.requests
    server.script["/b.txt"] = [GOOD]
    assert len(list(Cache("c", server.url).get_all("abc"))) == 3
    assert server.requests["/a.txt"] == 1


@pytest.mark.skipif(bool(find_spec("socks")), reason="PySocks is installed")
def test_a_socks_proxy_without_its_package_is_named(server, closed_port, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("http_proxy", closed_port.replace("http", "socks5"))
    with pytest.raises(OrbenchError, match=r"SOCKS.*pip install 'requests\[socks\]'"):
        Cache("c", server.url).get("toy")


def test_an_incomplete_source_gives_the_missing_names_and_a_command(server, monkeypatch):
    list_toys(monkeypatch, names := list("abcdefgh"))
    server.script = {"/b.txt": [GOOD], "/h": [GOOD]}
    with pytest.raises(
        OrbenchError, match=r"(?s)lacks 6 of 8 .*: a, c, d, e, f, g\..*suite:\n  b h$"
    ):
        list(Cache("c", server.url).get_all(names))


def test_large_files_are_announced_before_the_first_is_fetched(server, monkeypatch, caplog):
    list_toys(monkeypatch, names := ["a", "b", "c"], large=True)
    server.script = {"/a.txt": [GOOD], "/b.txt": [b"<html>"]}
    Cache("c", server.url).get("a")
    next(Cache("c", server.url).get_all(names))
    assert "fetching 2 large files" in caplog.text
    assert list(server.requests) == ["/a.txt"]


def test_without_a_digest_the_size_and_the_costs_are_checked(server, monkeypatch):
    list_toys(monkeypatch, ["toy"], digest="", costs=(1,))
    server.script = {"/toy.txt": [GOOD, OTHER_COSTS]}
    with pytest.raises(OrbenchError, match="costs or sets differ"):
        Cache("c", server.url).get("toy")
    assert Cache("c", server.url).get("toy").n_sets == 5


def test_being_offline_is_reported_once_with_the_alternatives(cli, closed_port):
    message = cli("fetch", "--mirror", closed_port, status=2).stderr
    assert (
        message.count("offline") == message.count("--mirror") == message.count("--suite demo") == 1
    )


def test_the_suites_have_their_sizes_and_natural_order():
    sizes = {
        name: len(suites()[name])
        for name in ("all", "scp", "weighted", "thesis", "rail", "rail-large")
    }
    assert list(sizes.values()) == [87, 80, 65, 63, 3, 4]
    others = {
        "spp": 47,
        "steiner": 10,
        "crew": 22,
        "delorme": 64,
        "pace": 100,
        "pace-exact": 100,
        "qoblib": 44,
    }
    assert {name: len(suites()[name]) for name in others} == others
    assert members(["scp4", "scp41"])[-3:] == ["scp48", "scp49", "scp410"]


@pytest.mark.parametrize(
    ("name", "problem", "value"),
    [("karate", "packing", 20), ("exact001", "cover", 225), ("exact003", "cover", None)],
)
def test_a_suites_instance_has_its_problem_and_any_published_value(mirror, name, problem, value):
    instance = orbench.load(name)
    known = catalog.reference(instance, Problem(problem))
    assert (instance.problem, known and known.value) == (problem, value)


def test_the_real_files_match_their_digests(cli, mirror):
    assert "83 instances checked" in cli("fetch", "--suite", "scp", "--suite", "rail").stdout


@pytest.mark.parametrize(
    ("name", "problem", "value"),
    [("stn27", "cover", 18), ("b727", "cover", 94400), ("pb_100rnd0300", "packing", 203),
     ("pace003", "cover", 760)],
)  # fmt: skip
def test_a_suites_instance_has_its_own_problem_and_value(mirror, name, problem, value):
    for _ in ("fetched", "cached"):
        instance = Cache().get(name)
        known = catalog.reference(instance, Problem(problem))
        assert (instance.name, instance.problem, known.value) == (name, problem, value)


def test_a_reference_value_follows_the_content_and_not_the_name(mirror):
    scp41 = orbench.load("scp41")
    orbench.save(scp41, "other.csv")
    orbench.save(orbench.Instance.from_matrix(scp41.matrix, scp41.costs + 1), "scp41.txt")
    assert catalog.reference(orbench.load("other.csv"), Problem.COVER).value == 429
    assert catalog.reference(scp41.unicost(), Problem.COVER).value == 38
    assert catalog.reference(orbench.load("scp41.txt"), Problem.COVER) is None
