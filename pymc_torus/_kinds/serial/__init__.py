"""Rows in time: a serial TPN or CTPN."""
