"""The Python front."""

from kohdesign.api.calls import calibrate, load_fit, suggest
from kohdesign.api.results import Advice, Calibration

__all__ = ["Advice", "Calibration", "calibrate", "load_fit", "suggest"]
