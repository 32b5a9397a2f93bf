"""Laws of single devices: transistors, converters and their mismatch."""
