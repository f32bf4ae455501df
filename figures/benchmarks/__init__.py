"""The library against its targets."""
