"""The office ashore: collects the logs of a fleet, checks them, gives receipts, and shows them."""
