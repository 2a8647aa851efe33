"""From profiles to peak lists (Monigatti 2005, section 3.2)."""
