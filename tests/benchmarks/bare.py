"""What the venue is compared with: stock Daphne and Channels, with no exchange logic. Run as a module, by role."""

import asyncio
import json
import socket
import sys
from itertools import count

import redis
import redis.asyncio
from channels.generic.websocket import AsyncWebsocketConsumer
from channels.routing import URLRouter
from django.conf import settings
from django.urls import path

REQUESTS, ANSWERS = "bare:requests", "bare:answers"


def echo(url):
    """Stands where the matching worker does: one synced write for all that it has read."""
    client, cursor = redis.Redis.from_url(url, protocol=2), "0-0"
    while True:
        for _, entries in client.xread({REQUESTS: cursor}, count=100, block=1000):
            cursor = entries[-1][0]
            client.xadd(ANSWERS, {"data": b"\n".join(fields[b"data"] for _, fields in entries)})


class Relay:
    """Sockets share each write to the stream, and there is no hop to a thread: the design's two savings."""

    def __init__(self, url):
        self.url, self.sockets, self.numbers, self.unsent, self.tasks = url, {}, count(), [], None

    async def __call__(self, scope, receive, send):
        if self.tasks is None:
            self.redis, self.wake = redis.asyncio.Redis.from_url(self.url, protocol=2), asyncio.Event()
            self.tasks = asyncio.gather(self.write(), self.follow())
        number = str(next(self.numbers))
        self.sockets[number] = send
        await receive()
        await send({"type": "websocket.accept"})
        while (message := await receive())["type"] == "websocket.receive":
            self.unsent.append(f"{number} {message['text']}")
            self.wake.set()

    async def write(self):
        while await self.wake.wait():
            self.wake.clear()
            unsent, self.unsent = self.unsent, []
            await self.redis.xadd(REQUESTS, {"data": "\n".join(unsent)})

    async def follow(self):
        cursor = "0-0"
        while True:
            for _, entries in await self.redis.xread({ANSWERS: cursor}, block=1000):
                cursor = entries[-1][0]
                for line in (line for _, fields in entries for line in fields[b"data"].decode().split("\n")):
                    number, _, text = line.partition(" ")
                    await self.sockets[number]({"type": "websocket.send", "text": text})


class Ladder(AsyncWebsocketConsumer):
    async def connect(self):
        await self.channel_layer.group_add("ladder", self.channel_name)
        await self.accept()

    async def receive(self, text_data=None, bytes_data=None):
        await self.channel_layer.group_send("ladder", {"type": "frame", "text": json.loads(text_data)["frame"]})

    async def frame(self, event):
        await self.send(event["text"])


def serve(url, fd):
    from daphne.server import Server

    layer = {
        "BACKEND": "channels_redis.core.RedisChannelLayer",
        "CONFIG": {"hosts": [{"address": url, "socket_timeout": None}]},
    }
    settings.configure(CHANNEL_LAYERS={"default": layer})
    listener = socket.socket(fileno=int(fd))
    listener.setblocking(False)
    application = URLRouter([path("relay/", Relay(url)), path("group/", Ladder.as_asgi())])
    Server(application, endpoints=[f"fd:fileno={listener.detach()}"]).run()


if __name__ == "__main__":
    {"echo": echo, "serve": serve}[sys.argv[1]](*sys.argv[2:])
