import pytest

from exchange.journal.address import BadAddress, parse_address


@pytest.mark.parametrize(
    ("url", "nodes", "service", "options"),
    [
        ("redis://", [("localhost", 6379)], "", {}),
        ("redis://:p%2Fw,@a:1,b,[::1]:3/2", [("a", 1), ("b", 6379), ("::1", 3)], "", {"password": "p/w,", "db": 2}),
        ("rediss://a?ssl_ca_certs=/ca.pem", [("a", 6379)], "", {"ssl_ca_certs": "/ca.pem"}),
        ("unix:///run/v.sock?db=3", [], "", {"path": "/run/v.sock", "db": 3}),
        ("redis+sentinel://a,b:2/venue", [("a", 26379), ("b", 2)], "venue", {}),
        (
            "rediss+sentinel://u:p@a/7/4?sentinel_password=s",
            [("a", 26379)],
            "7",
            {"username": "u", "password": "p", "db": 4},
        ),
    ],
)
def test_a_url_gives_its_nodes_and_how_to_log_in(url, nodes, service, options):
    found = parse_address(url)
    assert (list(found.nodes), found.service, found.options) == (nodes, service, options)
    assert found.tls == url.startswith("rediss")


@pytest.mark.parametrize(
    ("url", "fault"),
    [
        ("http://:secret@a", "must start with"),
        ("redis+sentinel://:secret@a", "names no service"),
        ("redis+sentinel://:secret@/venue", "names no sentinel"),
        ("redis+sentinel://a/venue/one", "number after its service"),
        ("redis://a/venue", "number after its hosts"),
        ("redis://a,,b", "node 2"),
        ("redis://a,b:70000", "node 2"),
        ("redis://:secret/x@a", "%2F"),
        ("redis://:secret#x@a", "%23"),
        ("redis://a?sentinel_password=secret", "sentinel_password"),
        ("redis://a?socket_timeout=soon", "socket_timeout"),
    ],
)
def test_a_malformed_url_is_refused_with_its_fault_and_without_its_password(url, fault):
    with pytest.raises(BadAddress, match=fault) as refused:
        parse_address(url)
    assert "secret" not in str(refused.value)
