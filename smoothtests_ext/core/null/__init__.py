"""From scores to a tail probability, one file a method."""
