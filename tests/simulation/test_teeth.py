"""The simulation finds what is known to be wrong, and says it briefly."""

from tests.simulation import first_release, runs, scripts
from tests.simulation.players import Plan
from tests.simulation.scripts import step

FIRST_RELEASES_FAULTS = """
scene("bonds")
fund("D", 1_000_000)
sell("b1", 0.05, 10, symbol="JBLOP-202609-C133")
buy("d1", 0.05, 10, symbol="JBLOP-202609-C133")
notice("D", "JBLOP-202609-C133", 10)

fund("E", 10_000_000)
position_limit("JBL", 2)
buy("e0", 0, 2, symbol="JBL-202609/202612")
buy("e1", 129.9, 2, symbol="JBL-202609")
cancel_all("e")
sell("b2", 130, 2, symbol="JBL-202609")
buy("e2", 130, 2, symbol="JBL-202609")
sell("e3", 130.05, 2, symbol="JBL-202609", effect="close")
transfer("E", "B", "JBL-202609", 2)
buy("c1", 130.05, 2, symbol="JBL-202609")

sell("b3", 130.02, 1, symbol="JBL-202609")
trade_and_cancel("buy", "c2", 130.02, 1, symbol="JBL-202609")

fund("F", 400_000)
buy("f1", 1.5, 1, symbol="JBL-202609/202612")
"""


def test_the_rules_catch_the_first_releases_faults_and_today_has_none():
    script = scripts.read(FIRST_RELEASES_FAULTS)
    with first_release.rules():
        assert runs.replay(script).faults.keys() >= {
            "unfunded exercise",
            "over a limit by order",
            "closing order opened",
            "cancellation leaves cost",
            "cancellation leaves last",
            "unfunded spread",
        }
    assert runs.replay(script).faults == {}


def test_random_play_finds_faults_in_the_first_release():
    with first_release.rules():
        assert runs.explore(Plan("gold", ["halt", "bar", "race", "restart", "wait"], 1), 1, 70).faults


def test_a_script_shrinks_to_the_lines_that_fail_and_reads_back():
    orders = [step("buy", f"d{number}", 20000.5, 1, symbol="DGOLD") for number in range(200)]
    script = [step("scene", "gold"), *orders[:50], step("restart", cleanly=False), *orders[50:150]]
    needed = [script[0], orders[7], script[51], orders[149]]
    shrunk = scripts.shrink(script, lambda shorter: all(each in shorter for each in needed))
    assert scripts.read(scripts.written(shrunk)) == needed
