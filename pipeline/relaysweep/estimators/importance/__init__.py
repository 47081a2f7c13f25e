"""`estimator=importance`: the outage probability at one rate, by adaptive importance sampling."""
