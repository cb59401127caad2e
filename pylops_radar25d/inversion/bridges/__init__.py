"""The forward model and the misfit as other libraries see them."""
