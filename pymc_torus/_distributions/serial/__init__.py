"""The TPN and the CTPN of rows in time, and a prior for their lag structure."""
