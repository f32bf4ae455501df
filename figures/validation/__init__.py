"""Our values beside other people's."""
