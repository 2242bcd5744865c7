"""Before the fit: crash codes, scales, slips and units, each judged from the evidence."""
