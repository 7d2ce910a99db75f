"""The models of `models/` carried forward, by time series of their period and cohort terms."""
