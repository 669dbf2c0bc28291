"""Newton's method for one row at fixed decays. Begin with `newton`."""
