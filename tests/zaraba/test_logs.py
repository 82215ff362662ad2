"""Users' text makes no line of its own in a log."""

import logging
import sys

from zaraba.logs import PlainFormatter

FORGED = "x\n2026-08-07 09:00:00,000 ERROR zaraba: forged\r\x1b[2J\u2028\x85"


def test_a_message_is_one_line_and_a_traceback_is_indented_below_it():
    try:
        raise ValueError(FORGED)
    except ValueError:
        record = logging.LogRecord("axes", logging.WARNING, "", 0, "金 failed for %s", (FORGED,), sys.exc_info())
    first, *rest = PlainFormatter("%(levelname)s %(message)s").format(record).splitlines()
    assert first == "WARNING 金 failed for x\\n2026-08-07 09:00:00,000 ERROR zaraba: forged\\r\\x1b[2J\\u2028\\x85"
    assert {line[:2] for line in rest} == {"  "}
    assert "\x1b" not in "".join(rest)


def test_a_username_forges_no_line_in_a_venues_log(venue):
    client = venue.signed_in("trader1")
    client.submit("/accounts/login/", username=FORGED.partition("\r")[0], password="wrong")
    lines = [line for line in venue.log.read_text().splitlines() if "forged" in line]
    assert lines
    assert not [line for line in lines if line.startswith("2026-08-07 09:00:00,000")]
