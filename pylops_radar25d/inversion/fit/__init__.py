"""How well a medium explains the data: misfits, norms and what is calibrated."""
