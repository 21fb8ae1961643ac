"""Loadings and discharges: their gauges, their history in the journal, and the factors that they give."""
