"""The keys and files of a survey."""
