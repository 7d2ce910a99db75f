"""The regression and the network of Boumezoued and Elfassihi (2020). `methods` is the way in."""
