"""What any part may use: errors, checks on arguments, units, progress."""
