"""The programs behind the rules."""
