"""Newton's method for one row at fixed decays, from `newton`; and the `landscape` of BFGS."""
