"""From a laser scan's points to the tank's solid. Lengths are in millimetres.

Only a survey with scans imports this package, so the daemon never loads its geometry libraries.
"""
