"""The error that people are shown."""


class Refusal(ValueError):
    """The input cannot be used. The message gives the cause and the remedy, in plain words."""
