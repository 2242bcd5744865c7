"""The errors and warnings that the library raises on purpose."""


class KohDesignError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(KohDesignError, ValueError):
    """A study file, table, function or option cannot be used as it is."""


class SizeError(InputError):
    """The study is past a documented limit."""


class NumericalError(KohDesignError):
    """The model could not be fitted or evaluated."""


class StudyWarning(UserWarning):
    """Something was left out, assumed or looks unreliable; the work went on."""
