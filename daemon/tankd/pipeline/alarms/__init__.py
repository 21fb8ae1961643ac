"""Whether someone must act. It needs nothing of booking."""
