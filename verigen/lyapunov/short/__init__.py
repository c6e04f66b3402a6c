"""Functions V that one would try by hand, with small rational weights. None is proved here."""
