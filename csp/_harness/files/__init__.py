"""From the text of an experiment file to checked cases."""
