"""From a survey's measurements to a tank's tables. Pure calculation, as `metrology` is."""
