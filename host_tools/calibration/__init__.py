"""Measuring a SCARA, fitting its errors and judging its accuracy."""
