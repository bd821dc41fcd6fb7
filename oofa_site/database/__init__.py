"""Running the database: time limits, migrating under a lock, and fresh ids after a restore."""
