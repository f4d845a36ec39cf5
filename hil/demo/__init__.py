"""The demo: a made-up evening, the daemon in a process of its own, and the live screen."""
