"""ZeroMQ between the drivers, the daemon and its clients."""
