"""What the tanks hold, the journal of loadings and discharges, and the factors that follow from it."""
