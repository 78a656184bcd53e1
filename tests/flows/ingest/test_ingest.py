"""Graphs from SNAP, URLs, files and pipes."""

import base64
import gzip
import io

import httpx
import pytest
import tenacity

from flows.ingest import download
from flows.ingest.origins import find_origin, locations_of, read_origin
from flows.listener import Listener
from flows.urls import proxy_for, without_secrets
from imin_core.errors import IminError, InputError
from imin_core.reading import ReadOptions
from imin_core.reading.catalogue import CATALOGUE
from tests.flows.snap_site import serving
from tests.support.data import snap_file
from tests.support.service import free_port


@pytest.fixture
def site():
    with serving() as running:
        yield running


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr(tenacity, "wait_exponential", tenacity.wait_none)


def read(text, **options):
    origin = find_origin(str(text))
    return read_origin(origin, locations_of(origin)[0], None, ReadOptions(**options), Listener())


def test_a_snap_name_is_downloaded_through_passing_faults(imin, site):
    site.files["/facebook_combined.txt.gz"] = snap_file("facebook_combined.txt.gz").read_bytes()
    site.faults = ["cut"]

    stored = imin.json("ingest", "EGO-facebook", env={"IMIN_SNAP_MIRROR": site.url})

    assert (stored["name"], stored["nodes"], stored["arcs"]) == ("ego-Facebook", 4039, 176_468)
    assert len(site.requests) == 2
    assert list((imin.home / "downloads").iterdir()) == []


def test_a_urls_secrets_reach_its_server_and_nothing_else(imin, site):
    site.files["/lab.txt"] = b"ann bob\nbob cy\n"
    url = f"{site.url.replace('//', '//me:hush%2Fword@')}/lab.txt?token=hushtoken"

    printed = imin("ingest", url)
    refused = imin("ingest", url.replace("lab.txt", "none.txt"), ok=False)
    submitted = imin.api.submit("ingest", source=url)

    login = base64.b64encode(b"me:hush/word").decode()
    assert site.requests[0] == ("/lab.txt?token=hushtoken", f"Basic {login}")
    assert len(site.requests) == 2, "a missing file was asked for again"
    assert "404" in refused.stderr and submitted.is_client_error
    assert imin.sql("SELECT origin FROM datasets WHERE name = 'lab'") == [(f"{site.url}/lab.txt",)]
    assert "hush" not in printed.stdout + printed.stderr + refused.stderr
    for file in (*(imin.home / "logs").iterdir(), *(imin.home / "prefect").glob("prefect.db*")):
        assert b"hush%2F" not in file.read_bytes() and b"hushtoken" not in file.read_bytes()


def test_standard_input_and_a_summary_that_reconciles(imin):
    path = imin.folder / "piped.txt.gz"
    path.write_bytes(gzip.compress(b"a b\na b\nb c\nc c\n"))
    with path.open("rb") as pipe:
        printed = imin("ingest", "-", "--undirected", "--name", "piped", stdin=pipe)

    again = imin.json("ingest", path, "--undirected")
    taken = imin("ingest", path, ok=False)

    assert "4 lines - 1 self-loop - 1 repeat + 2 added by direction = 4 arcs." in printed.stdout
    assert (again["name"], again["created"]) == ("piped", False)
    assert (again["arcs"], again["self_loops"], again["repeats"]) == (4, 1, 1)
    assert "--name" in taken.stderr


def test_a_cut_off_file_stores_nothing(imin):
    lines = "".join(f"{node} {node + 1}\n" for node in range(5000))
    (imin.folder / "cut.txt.gz").write_bytes(gzip.compress(lines.encode())[:4000])

    refused = imin("ingest", "cut.txt.gz", ok=False)

    assert refused.stderr.count("Error:") == 1
    assert imin.sql("SELECT FROM datasets WHERE name = 'cut'") == []


@pytest.mark.parametrize(
    ("name", "arcs"),
    [
        ("email-Eu-core", 24_929),
        ("ego-Facebook", 176_468),
        ("wiki-Vote", 103_689),
        ("com-DBLP", 2_099_732),
        ("email-Enron", 367_662),
        ("soc-Epinions1", 508_837),
        ("CollegeMsg", 20_296),
    ],
)
def test_the_catalogue_fits_snaps_files(name, arcs, monkeypatch):
    (entry,) = (entry for entry in CATALOGUE if entry.name == name)
    monkeypatch.setenv("IMIN_SNAP_MIRROR", str(snap_file(entry.file_name).parent))

    assert read(name).graph.arcs == arcs


def test_a_local_file_gets_the_catalogues_direction_only_with_its_counts(tmp_path, monkeypatch):
    text = gzip.decompress(snap_file("facebook_combined.txt.gz").read_bytes())
    path = tmp_path / "facebook_combined.txt"
    path.write_bytes(text)
    whole = read(path)
    path.write_bytes(text[: text.index(b"\n", 5000)])
    with pytest.raises(InputError, match="directed"):
        read(path)
    part = read(path, directed=True)

    assert (whole.name, whole.graph.arcs) == ("ego-Facebook", 176_468)
    assert "SNAP's ego-Facebook" in whole.summary.remarks[-1]
    assert (part.name, part.summary.undirected) == ("facebook_combined", False)
    monkeypatch.setenv("IMIN_SNAP_MIRROR", str(tmp_path))
    with pytest.raises(InputError, match="not 4,039 and 88,234"):
        read("ego-Facebook")


def test_a_mirror_may_keep_snaps_folders(site, monkeypatch):
    site.files["/snap/bigdata/communities/com-dblp.ungraph.txt.gz"] = b"content"
    monkeypatch.setenv("IMIN_SNAP_MIRROR", f"{site.url}/snap/")
    file = io.BytesIO()

    download.download(locations_of(find_origin("com-DBLP")), file, Listener(), "")

    assert file.read() == b"content"


def test_a_download_reports_progress_and_retries_time_outs(site, monkeypatch, no_pauses):
    monkeypatch.setattr(download, "TIMEOUT", httpx.Timeout(1))
    site.files["/file"], site.faults = b"x" * 1000, ["silence", 503]
    listener, reports, file = Listener(), [], io.BytesIO()
    listener.progress = reports.append

    download.download([f"{site.url}/file"], file, listener, "")

    assert file.read() == b"x" * 1000
    assert [(report.done, report.total) for report in reports] == [(1000, 1000)]


def test_a_compressed_download_of_no_stated_length_must_be_whole(
    site, no_pauses, monkeypatch, tmp_path
):
    monkeypatch.setenv("IMIN_HOME", str(tmp_path))
    parts = [b"".join(b"%d %d\n" % (n, n * n) for n in range(size)) for size in (5000, 10)]
    site.files["/file"], site.encoding = b"".join(map(gzip.compress, parts)), "gzip"

    def fetched():
        download.download([f"{site.url}/file"], file := io.BytesIO(), Listener(), "")
        return file.read()

    site.faults = ["cut"]
    assert fetched() == b"".join(parts) and len(site.requests) == 2
    site.faults = ["cut"] * download.ATTEMPTS
    with pytest.raises(IminError, match="cut short"):
        fetched()
    site.encoding = "deflate"
    with pytest.raises(InputError, match="no stated length"):
        fetched()


def test_an_unreachable_site_is_given_up_with_the_fix(no_pauses):
    url = f"http://127.0.0.1:{free_port()}/file"
    with pytest.raises(IminError, match=r"after 3 tries: .*refused\. The fix\."):
        download.download([url], io.BytesIO(), Listener(), "The fix.")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://me:pw@host.invalid/a.txt?key=pw#pw", "https://host.invalid/a.txt"),
        ("https://pw@host.invalid:8/a", "https://host.invalid:8/a"),
        ("https://me:p/w#@@host.invalid/a", "https://host.invalid/a"),
        ("https://host.invalid:8/a@2.txt", "https://host.invalid:8/a@2.txt"),
        ("a file?.txt", "a file?.txt"),
    ],
)
def test_urls_are_shown_without_secrets(url, shown):
    assert without_secrets(url) == shown


def test_downloads_keep_the_users_proxy_when_prefect_bypasses_it(monkeypatch):
    from flows.urls import bypass_proxies

    variables = {"https_proxy": "127.0.0.1:1", "no_proxy": ".lab.invalid"}
    monkeypatch.setattr("os.environ", variables)
    bypass_proxies()

    assert proxy_for("https://far.invalid/a") == "http://127.0.0.1:1"
    assert proxy_for("https://files.lab.invalid/a") is None
    assert proxy_for("https://127.0.0.1/a") is None
