"""What keeps a database whole and its promises kept: verification, backups and erasure."""
