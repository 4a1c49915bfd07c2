"""Text, from its bytes to its header and its numbers."""
