"""Measurements of speed, growth and design quality. Run each as `python -m benchmarks.NAME`."""
