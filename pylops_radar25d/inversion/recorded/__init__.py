"""What all kinds of recorded survey share: gathers, predicted traces and a report."""
