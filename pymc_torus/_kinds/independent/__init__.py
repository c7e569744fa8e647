"""Independent rows of a TPN or CTPN: the paper's models."""
