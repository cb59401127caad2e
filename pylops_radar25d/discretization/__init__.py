"""From Maxwell's equations to one linear system for each frequency and wavenumber."""
