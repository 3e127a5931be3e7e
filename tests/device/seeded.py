"""Random numbers that are the same on every interpreter, and an arm with every error."""

SINGLE_PRECISION = float("1.000000001") == 1.0
CALIBRATED = {
    "geometry.tool_offset": [8.0, -5.0],
    "calibration.base": [6.0, -9.0, 1.5],
    "calibration.tilt": [0.004, -0.002],
    "calibration.offset": [0.3, 0.9],
    "calibration.ratio": [0.002, -0.003],
    "calibration.coupling": 0.0015,
    "calibration.eccentricity_sin": [0.2, -0.12],
    "calibration.eccentricity_cos": [-0.15, 0.09],
}


class Seeded:
    def __init__(self, seed):
        self.state = seed

    def uniform(self, low, high):
        self.state = (self.state * 1664525 + 1013904223) % (1 << 32)
        return low + (high - low) * (self.state >> 10) / (1 << 22)

    def point(self, lows, highs):
        return tuple(self.uniform(low, high) for low, high in zip(lows, highs))
