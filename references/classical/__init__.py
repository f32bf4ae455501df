"""The state behind the mean-field baseline, and its readout."""
