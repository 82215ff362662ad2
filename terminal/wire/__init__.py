"""The JSON that programs and the browser send and receive, the same over REST and the WebSocket."""
