"""Spots on 2D gels: noise by position, protein maps, and the comparison of gel sets."""
