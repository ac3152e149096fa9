"""From users' frames and arrays to validated floats, codes and units."""
