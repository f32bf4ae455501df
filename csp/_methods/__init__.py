"""The Kerr updates, and the loop that applies them."""
