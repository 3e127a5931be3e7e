"""Kinematics of any serial arm, on ulab or NumPy. The controller itself never loads this."""
