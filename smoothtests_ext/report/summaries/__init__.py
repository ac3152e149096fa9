"""This package decides what each kind of result says in its summary."""
