"""What is to be solved: operators, gates, circuits, models, pulses and the kinds of task."""
