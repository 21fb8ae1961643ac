"""The ledger's values: a gauging, what a tank holds, and a loading's figures."""
