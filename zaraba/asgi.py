import os
from typing import Any

from channels.routing import ProtocolTypeRouter, URLRouter
from django.core.asgi import get_asgi_application
from django.urls import path, re_path

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "zaraba.settings")
http = get_asgi_application()

from terminal.consumer import TradingConsumer  # noqa: E402 (it needs the apps, which the line above loads)


async def no_such_socket(scope: Any, receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "websocket.close"})


sockets: Any = [path("ws/v1/", TradingConsumer.as_asgi()), re_path("", no_such_socket)]  # type: ignore[arg-type]
application = ProtocolTypeRouter({"http": http, "websocket": URLRouter(sockets)})
