"""The exact result of a layer, and its overlaps with coherent states."""
