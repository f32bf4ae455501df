"""The parts of the TDVP baseline: its tensors, its sweeps, its on-site gates and its readout."""
