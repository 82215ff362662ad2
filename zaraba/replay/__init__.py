"""Running an order file through the engine, with no server or database."""
