"""ZARABA_SCHEMA_EXAMPLES makes the run longer."""

import os
import re
import subprocess
import sys
from pathlib import Path

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
KNOWN_VALUES = """
[parameters]
symbol = "GLD-202706"
"path.client_order_id" = "kept"
number = 1
trading_day = "2026-08-07"
account = "GAMMA-1"
cursor = ""
"""
DESIGNATE = """
from datetime import date
from exchange.connection import venue_now
from marketmaker import designation
maker, account = User.objects.get(username="maker"), Account.objects.get(pk="GAMMA-1")
programme = Programme.objects.get(pk="GLD-PMM1")
applied = designation.apply(maker, venue_now(), account, programme, contact_name="Desk", contact_email="d@example.com")
print(designation.designate(applied, venue_now(), date(2026, 8, 7)))
"""


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(new_venue, tmp_path):
    venue = new_venue("--no-bots", "--paused")
    venue.run(DESIGNATE)
    venue.quiet()
    api = venue.api("maker")
    api.order("GLD-202706", "buy", 21795, 9, client_order_id="kept", condition="GTC")
    venue.api("trader1").order("GLD-202706", "sell", 21795, 2)
    venue.move_to("15:45")
    venue.move_to("08-10T09:00")
    statement = api.get("/statements/2026-08-07").json()
    assert [each["trading_day"] for each in api.get("/statements").json()["items"]] == ["2026-08-07"]
    assert int(statement["cash"]) == sum(int(each["amount"]) for each in statement["entries"]) < 1_250_000_000
    assert statement["positions"] == [{"symbol": "GLD-202706", "long": 2, "short": 0, "settlement_price": "21795"}]
    assert api.get("/designations/1/days").json()["items"][-1]["lots"] == 2

    (tmp_path / "known.toml").write_text(KNOWN_VALUES)
    longer = os.environ.get("ZARABA_SCHEMA_EXAMPLES")
    examples, phases = (longer, "coverage,fuzzing,stateful") if longer else ("5", "fuzzing")
    for options in (["--config-file", "known.toml"], []):
        command = [Path(sys.executable).with_name("schemathesis"), *options, "run", f"{venue.url}/api/v1/openapi.json"]
        command += ["--header", f"Authorization: {api.headers['Authorization']}", "--checks", CHECKS, "--seed", "1"]
        command += ["--phases", phases, "--max-examples", examples, "--suppress-health-check", "all"]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=os.environ | {"NO_PROXY": "*"})
        assert done.returncode == 0, re.sub(r"(.{300}).+", r"\1", done.stdout) + done.stderr
    assert "Traceback" not in venue.log.read_text()
