"""The way from a crosshole panel's traces to its section, for `invert_traces`."""
