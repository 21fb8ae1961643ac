"""A cargo from its stowage to its bill of lading and outturn."""
