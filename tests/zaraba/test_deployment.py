"""The commands of compose.yaml and the Dockerfile, run without Docker."""

import json
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import yaml

from exchange.journal.streams import Journal
from tests.support.services import eventually, free_ports, run_node
from tests.support.venue import ZARABA, environment, zaraba

ROOT = Path(__file__).parents[2]


def test_the_roles_of_the_compose_file_make_a_healthy_venue(postgres, tmp_path):
    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    ports = dict(zip(("6379", "replica", "8000", "9878"), map(str, free_ports(4)), strict=True))
    url = f"redis://127.0.0.1:{ports['6379']}"
    env = services["prepare"]["environment"] | {"DATABASE_URL": postgres.url, "REDIS_URL": url, "ZARABA_HOSTS": ""}
    env |= {"ZARABA_SECRET_KEY": "k" * 50, "ZARABA_UNDERLYINGS": "GLD,TPX", "ZARABA_DATA": str(tmp_path / "none")}

    def words(text):
        return [
            ports.get(word) or {"0.0.0.0": "127.0.0.1", "valkey": "127.0.0.1"}.get(word, word) for word in text.split()
        ]

    with ExitStack() as running:
        running.enter_context(
            run_node(
                tmp_path / "valkey",
                ports["6379"],
                *words(services["valkey"]["command"]),
                "--repl-diskless-sync-delay",
                0,
            )
        )
        replica = running.enter_context(
            run_node(tmp_path / "replica", ports["replica"], *words(services["replica"]["command"]))
        )
        eventually(lambda: replica.info().items() >= {"master_link_status": "up", "aof_rewrite_in_progress": 0}.items())
        prepared = zaraba(
            *words(services.pop("prepare")["command"])[1:], **env | {"ZARABA_DATA": str(tmp_path / "own")}
        )
        assert prepared.returncode == 0, prepared.stderr
        assert "ZARABA_SECRET_KEY" in zaraba("web", **env | {"ZARABA_SECRET_KEY": ""}).stderr
        roles = [words(each["command"])[1:] for each in services.values() if each["image"] == "zaraba"]
        processes = [subprocess.Popen([*ZARABA, *role], env=environment(**env)) for role in roles]
        for process in processes:
            running.callback(process.wait)
            running.callback(process.kill)

        def has_read_all(journal):
            return journal.redis.hvals(journal.keys.readers) == [b"%d" % (journal.head() or -1)] * 3

        eventually(lambda: all(has_read_all(Journal(url, partition)) for partition in ("main", "index")), 90)
        check = json.loads(re.search(r"HEALTHCHECK .* CMD (\[.*\])", (ROOT / "Dockerfile").read_text())[1])
        command = [sys.executable, check[1], check[2].replace("8000", ports["8000"])]
        eventually(lambda: subprocess.run(command, capture_output=True, env={}).returncode == 0, 60)
        assert httpx.get(f"http://127.0.0.1:{ports['8000']}/readyz", trust_env=False).json() == {"problems": []}
        assert [process.poll() for process in processes] == [None] * 7
