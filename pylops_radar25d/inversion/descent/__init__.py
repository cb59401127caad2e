"""The way down from a start: objectives and optimizers."""
