from tests.support.venue import zaraba
from tests.zaraba.faults import Faults, Load

UNDERLYINGS = "GLD"


def test_a_backup_taken_mid_flow_holds_all_that_was_acknowledged_and_trades_on(new_venue, new_database, tmp_path):
    venue, file = new_venue("--no-bots"), tmp_path / "backup.zip"
    load = Load(venue, 1)
    load.start()
    load.goes_on()
    faults = Faults(venue, None, 1)
    faults.end_the_day()
    load.goes_on()
    before = dict(load.placed)
    faults.end_the_day()
    assert zaraba("backup", file, "--data", venue.folder.path, **venue.env).returncode == 0
    load.stopping = load.finished = True
    load.join()
    venue.kill()
    assert file.stat().st_mode & 0o777 == 0o600
    assert "exists already" in zaraba("backup", file, "--data", venue.folder.path, **venue.env).stderr
    assert "holds a venue" in zaraba("restore", file, "--data", venue.folder.path).stderr

    (tmp_path / "cut.zip").write_bytes(file.read_bytes()[:-500])
    assert "not a whole backup" in zaraba("restore", tmp_path / "cut.zip", "--data", tmp_path / "venue1").stderr
    database = new_database()
    done = zaraba("restore", file, "--data", tmp_path / "venue1", **database)
    assert done.returncode == 0, done.stderr
    restored = new_venue("--no-bots", env=database)
    assert dict(restored.query("SELECT client_order_id, id FROM exchange_order")).items() >= before.items()
    assert restored.api().order("GLD-202706", "buy", 21700).status_code == 201
    assert restored.signed_in("staff").get("/admin/exchange/product/GLD/history/").status_code == 200
    restored.move_to("08-12T09:00")
    verified = restored.verify()
    assert verified.returncode == 0, verified.stdout
