import pytest

from tests.terminal.fix.peer import Peer


@pytest.fixture
def connect(venue):
    peers = []

    def new_peer(*who, **more):
        peers.append(Peer(venue, *who, **more))
        return peers[-1]

    yield new_peer
    for each in peers:
        each.socket.close()


@pytest.fixture
def peer(connect):
    logged_on = connect()
    logged_on.log_on()
    return logged_on
