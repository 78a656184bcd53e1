"""What lies around a command, and is meant for other programs, changes nothing."""

import os
import ssl
import subprocess
import threading

import pytest

from flows.service import control, settings
from imin_core.errors import IminError
from tests.database.made_up import command
from tests.flows.answers import flags, quick_options, shown
from tests.flows.snap_site import Site
from tests.support.postgres import environment
from tests.support.programs import program
from tests.support.service import free_port


def test_files_and_variables_for_other_programs_and_a_closed_pipe_do_not_stop_a_run(imin):
    theirs = {
        ".env": b"PREFECT_LOGGING_LEVEL=loud\nNAME=caf\xe9\n",
        "prefect.toml": b"[api\n",
        "pyproject.toml": b'[tool.prefect.client]\nmax_retries = "many"\n',
        "cli.py": b"raise SystemExit('the wrong cli')\n",
        "db.py": b"raise SystemExit('the wrong db')\n",
    }
    variables = {"PREFECT_CLIENT_MAX_RETRIES": "many", "PGSERVICE": "none"}
    variables["PYTHONPATH"] = f".{os.pathsep}{imin.variables['PYTHONPATH']}"
    arguments = ["run", "demo", *flags(quick_options(method="lhga")), "--name", "unread"]
    reader, writer = os.pipe()
    os.close(reader)
    try:
        for name, content in theirs.items():
            (imin.folder / name).write_bytes(content)
        status = imin.start(*arguments, env=variables, stdout=writer, stderr=writer).wait(600)
        help_status = imin.start("--help", stdout=writer, stderr=writer).wait(600)
    finally:
        os.close(writer)
        for name in theirs:
            (imin.folder / name).unlink()

    assert (status, help_status) == (141, 141)
    assert shown(imin, "unread")["status"] == "completed"


def test_daemons_get_no_folder_that_would_shadow_imin(tmp_path, monkeypatch):
    for folder, module in (("clashing", "flows.py"), ("harmless", "mine.py")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / module).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IMIN_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PYTHONPATH", f"clashing{os.pathsep}harmless")
    assert settings.daemon_environment(private=True)["PYTHONPATH"] == str(tmp_path / "harmless")


def test_the_health_check_trusts_what_prefect_is_told_to(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    openssl = program("openssl")
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=lab -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([openssl, *request.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with Site() as site:
        site.socket = context.wrap_socket(site.socket, server_side=True)
        site.files["/api/health"] = b"true"
        threading.Thread(target=site.serve_forever, args=(0.02,), daemon=True).start()
        url = site.url.replace("http", "https")
        address = settings.Address(f"{url}/api", url, private=False, login="")
        try:
            with pytest.raises(IminError, match="CERTIFICATE_VERIFY_FAILED"):
                control.check_outside(address)
            monkeypatch.setenv("PREFECT_API_SSL_CERT_FILE", str(certificate))
            assert control.is_healthy(address)
            monkeypatch.setenv("PREFECT_API_SSL_CERT_FILE", str(tmp_path / "absent"))
            with pytest.raises(IminError, match="PREFECT_API_SSL_CERT_FILE"):
                control.check_outside(address)
            monkeypatch.setenv("PREFECT_API_TLS_INSECURE_SKIP_VERIFY", "True")
            assert control.is_healthy(address)
        finally:
            site.shutdown()


@pytest.mark.parametrize("words", ["up", "serve server --port {port}", "serve worker"])
def test_a_password_that_nobody_could_log_in_with_is_refused(database, words):
    port = free_port()
    url, arguments = f"http://127.0.0.1:{port}/api", words.format(port=port).split()
    with environment(PREFECT_API_URL=url, PREFECT_API_AUTH_STRING="imin:grüezi"):
        printed = command(*arguments)
    assert printed.code == 1 and "only ASCII" in printed.err and "grüezi" not in printed.err


def test_a_password_file_may_be_saved_by_any_editor_but_must_be_ascii(tmp_path):
    with environment(IMIN_HOME=tmp_path):
        settings.password_file().write_bytes(b"\xef\xbb\xbfimin:plain\r\n")
        assert settings.private_login() == "imin:plain"
        for encoding in ("utf-8", "cp1252"):
            settings.password_file().write_bytes("imin:grüezi\n".encode(encoding))
            with pytest.raises(IminError, match=r"password has .* only ASCII"):
                control.up(print)
