"""Tables of q to price on, and portfolios valued on them."""
