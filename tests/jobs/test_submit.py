"""What `rtsched submit` sends and refuses. tests/cluster/ runs it against a real job server."""

import base64
import io
import json
import socket
import sys
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from tests.programs import OVERLOADED, rtsched

FILES = {
    "own/first_fit.py": "import own_helper\ndef book(draft): pass",
    "own/own_helper.py": "",
    "own/weights.npz": "",
    "own/patients.csv": "",
    "own/.secret/key.py": "",
    "own/env/pyvenv.cfg": "",
    "own/env/site.py": "",
    "beside.py": "def book(draft): pass",
    "tuned.toml": "[grasp]\neffort = 5",
    "study.toml": 'instances = ["*.rad"]\n[[methods]]\nalgorithm = "grasp"\nconfig = "tuned.toml"',
    "bad.txt": "no instance",
}
SUBMIT = ("submit", "--address", "http://127.0.0.1:9", "--dry-run")


@pytest.fixture(autouse=True)
def laptop(tmp_path, monkeypatch):
    for name, text in {**FILES, "week.rad": OVERLOADED.read_text()}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    yield
    for module in ("first_fit", "own_helper", "beside"):
        sys.modules.pop(module, None)


@pytest.fixture
def server():
    """Answers each path that ends as a key of its `answers`, and notes every request."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.bodies.append(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            served.asked.append((self.path, self.headers.get("Authorization")))
            status, answer = next((found for end, found in served.answers.items() if self.path.endswith(end)))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

        do_POST = do_PUT = do_GET

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.bodies, served.url = [], [], f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()


def sent(*arguments):
    ended = rtsched(*SUBMIT, *arguments)
    assert ended.status == 0, ended.err
    return {line.strip() for line in ended.out.splitlines() if line.startswith(" ")}


def answers_with_results(files, job=(200, {"status": "SUCCEEDED", "driver_exit_code": 0})):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in {"answer.txt": "", **files}.items():
            archive.writestr(name, text)
    log = f"rtsched results: {base64.b64encode(content.getvalue()).decode()}\n"
    return {"version": (200, {"ray_version": "2.55.1"}), "logs": (200, {"logs": log}), "": job}


def test_only_named_files_and_those_that_they_refer_to_are_sent():
    assert sent("experiment", "study.toml") == {"study.toml", "week.rad", "tuned.toml"}
    assert sent("tune", "w*.rad", "--config", "tuned.toml", "--out", "new.toml") == {"week.rad", "tuned.toml"}
    assert sent("solve") == set()
    own = ("--code", "own", "--code", "own/weights.npz", "simulate", "week.rad", "--policy", "first_fit:book")
    assert sent(*own) == {"week.rad", "own/first_fit.py", "own/own_helper.py", "own/weights.npz"}


def test_a_clinic_goes_with_its_tables():
    assert rtsched("init", "ward").status == 0
    Path("ward/letters.csv").touch()
    files = sent("front", "ward/clinic.toml")
    assert {"ward/clinic.toml", "ward/waiting-list.csv"} <= files and "ward/letters.csv" not in files


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("report runs", "'report' cannot be submitted"),
        ("solve bad.txt", "bad.txt"),
        ("solve --algorithm beside:book", "beside.py is needed but not named; add it with --code"),
        ("--code own/first_fit.py solve --algorithm first_fit:book", "own_helper.py is needed but not named"),
        ("--code absent solve", "absent: no such file"),
        ("solve --address auto", "give --address only once"),
        ("solve --from runs/monday", "--from cannot be submitted"),
        ("solve --out own", "own: already holds something; choose another --out, or add --resume"),
        ("solve --out own --resume", "own: holds no run or experiment to resume"),
        ("tune", "tuned.toml: already holds something; choose another --out, or add --force"),
    ],
)
def test_what_could_not_work_is_refused_before_anything_is_sent(arguments, cause):
    assert cause in rtsched(*SUBMIT, *arguments.split()).refusal()


@pytest.mark.parametrize(
    "address", ["head:8265", "ray://head:10001", "http://", "http://a:b@head", "http://h:x"]
)
def test_a_malformed_address_is_bad_input(address):
    assert "http://HOST:PORT" in rtsched("submit", "--address", address, "--dry-run", "solve").refusal()


def test_a_dead_address_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        ended = rtsched("submit", "--address", "http://{}:{}".format(*closed.getsockname()), "solve")
    assert ended.status == 1 and "Connection refused" in ended.err and not Path("runs").exists()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((302, {}), "answered with status 302"),
        ((200, "a page"), "does not answer as Ray's job server does"),
        ((200, {"ray_version": "2.48.0"}), "has Ray 2.48.0; it needs 2.49 or later"),
    ],
)
def test_an_unfit_server_gets_no_file_and_no_token(server, monkeypatch, answer, cause):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "secret")
    monkeypatch.setenv("http_proxy", server.url)  # Through a proxy, the path would be a whole URL.
    server.answers = {"": answer}
    ended = rtsched("submit", "--address", server.url, "solve", "week.rad")
    assert ended.status == 1 and cause in ended.err
    assert server.asked == [("/api/version", None)]


def test_results_stay_within_their_folder(server):
    server.answers = answers_with_results({"results/../escaped": ""})
    ended = rtsched("submit", "--address", server.url, "solve", "--out", "run")
    assert ended.status == 1 and "damaged" in ended.err and not Path("escaped").exists()


def test_results_replace_nothing_newer_and_outlast_a_restart_of_the_head(server):
    server.answers = answers_with_results({"results/run.parquet": "theirs"})
    submit = ("submit", "--address", server.url, "--detach", "solve", "--out", "run")
    assert rtsched(*submit).status == 0
    assert "py_modules" not in json.loads(server.bodies[-1])["runtime_env"]  # Ray fails on an empty list.
    assert "rtsched job follow run" in rtsched(*submit).refusal()
    Path("run").mkdir()
    Path("run/run.parquet").write_text("mine")
    assert "was written after the job was submitted" in rtsched("job", "follow", "run").err

    Path("run").rename("moved")
    server.answers = {json.loads(Path("run.job").read_text())["name"]: (404, {})} | server.answers
    ended = rtsched("job", "follow", "run.job")
    assert ended.status == 1 and "the head has forgotten it" in ended.err
    assert [Path(folder, "run.parquet").read_text() for folder in ("run", "moved")] == ["theirs", "mine"]
    assert "no job is waiting" in rtsched("job", "stop", "run").refusal()


def test_a_head_without_rtsched_is_named(server):
    message = "Error while finding module specification (ModuleNotFoundError: No module named 'rtsched')"
    server.answers = answers_with_results({}, (200, {"status": "FAILED", "message": message}))
    ended = rtsched("submit", "--address", server.url, "solve", "--out", "run")
    assert ended.status == 1 and "install it on every node" in ended.err and not Path("run.job").exists()
