"""Simulated signals with known answers, for the demo, the pretend device and the tests."""
