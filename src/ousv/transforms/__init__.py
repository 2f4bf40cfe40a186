"""Characteristic functions, cumulants and transition kernels of the model."""
