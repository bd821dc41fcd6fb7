"""What Django leaves to us in running a database: time limits, the set-up lock, and ids after a restore."""
