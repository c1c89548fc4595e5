import json
import re
import signal
import socket
import urllib.request
from urllib.parse import parse_qs

import psutil
import pytest
from studies import SMALL, finish, free_port, is_alive, logged_runs, run, start, wait_for

from uqframe.cli.main import main


def test_the_link_opens_the_last_sweep_and_the_server_ends_with_the_command(tmp_path):
    out, port = "résultats 1", free_port()
    run(tmp_path, *SMALL, "workers=1", "-m", "seed=1,2", f"out={out}")
    process = start(tmp_path, "ui", f"out={out}", "--port", port)
    try:
        link = process.stdout.readline()
        assert link.startswith(f"Last sweep: http://127.0.0.1:{port}/#/compare-runs?")
        linked = json.loads(parse_qs(link.partition("?")[2])["runs"][0])
        assert linked == [
            each["id"] for each in sorted(logged_runs(tmp_path / out / "mlflow.db"), key=seed_of)
        ]
        table = f"http://127.0.0.1:{port}/get-artifact?path=replicates.csv&run_uuid={linked[0]}"
        with urllib.request.urlopen(table) as answer:
            assert re.match(rb"replicate,failed,covered", answer.read())
        family = psutil.Process(process.pid).children(recursive=True)
    finally:
        process.send_signal(signal.SIGINT)
        finish(process)
    wait_for(lambda: not any(map(is_alive, family)))


def seed_of(logged):
    return logged["params"]["seed"]


@pytest.mark.parametrize(("has_store", "message"), [(False, "No runs were logged"), (True, "is taken")])
def test_what_is_in_the_way_is_named(tmp_path, capsys, has_store, message):
    if has_store:
        (tmp_path / "mlflow.db").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["ui", "--out", str(tmp_path), "--port", str(taken.getsockname()[1])]) == 2
    assert message in capsys.readouterr().err
