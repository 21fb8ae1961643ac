"""Every change that a person can make, written once for the page and the commands alike."""
