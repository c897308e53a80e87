"""The assayd service: bus, analysis loop, store and command line."""
