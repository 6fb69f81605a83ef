"""Pressure-volume loops and Doppler flow."""
