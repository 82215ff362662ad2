"""The deployable: settings, the URL map, the `zaraba` command, the supervisor and the demo."""
