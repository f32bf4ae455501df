"""Which solver wins where."""
