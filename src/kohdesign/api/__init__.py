"""The Python front."""

from kohdesign.api.calls import calibrate, suggest
from kohdesign.api.results import Advice, Calibration

__all__ = ["Advice", "Calibration", "calibrate", "suggest"]
