"""The likelihood with several decays, a soft floor or a varying baseline."""
