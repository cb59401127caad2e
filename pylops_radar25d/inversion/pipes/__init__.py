"""Round pipes and bars in uniform ground, fitted to a common-offset profile."""
