import errno
import socket

from zaraba.folder import VenueError


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), backlog=1024)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise VenueError(
                f"Port {port} is already in use. Stop what uses it, or choose another with --port"
            ) from None
        raise VenueError(f"Cannot listen on {host}:{port}: {error.strerror}") from None
