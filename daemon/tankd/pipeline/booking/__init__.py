"""Which loadings, discharges and transfers the tanks show."""
