"""The cargo control page, and the JSON API behind it."""
