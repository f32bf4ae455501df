"""The standard plots of a user's experiment."""
