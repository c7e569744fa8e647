"""Rows that fall into components: a ``pm.Mixture`` of TPNs or CTPNs, or a hidden Markov model of them."""
