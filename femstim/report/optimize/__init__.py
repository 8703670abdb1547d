"""The tables and pictures of optimized currents and layouts."""
