"""What each kind of result says in its summary."""
