"""True time from circuits: split a model into steps, refine them, and estimate what they cost."""
