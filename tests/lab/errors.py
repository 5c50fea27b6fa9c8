"""The lab's one exception."""


class LabError(Exception):
    """Something went wrong that a person can act on; the message says what."""
