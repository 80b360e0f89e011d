"""What surrounds any computation: notes, progress bars, workers and safe writes."""
