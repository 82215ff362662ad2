import errno
import resource
import socket
from contextlib import suppress

from zaraba.folder import VenueError


def listen(host: str, port: int, option: str = "--port") -> socket.socket:
    with suppress(ValueError, OSError):
        # Each connection is an open file, and the usual soft limit is 1,024.
        resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    try:
        return socket.create_server((host, port), backlog=1024)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise VenueError(
                f"Port {port} is already in use. Stop what uses it, or choose another with {option}"
            ) from None
        raise VenueError(f"Cannot listen on {host}:{port}: {error.strerror}") from None
