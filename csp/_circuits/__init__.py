"""What is simulated: gates, their linear maps, circuits, models and pulses."""
