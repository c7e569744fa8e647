"""The kinds of likelihood. Each says, in its own folder, how it is sampled, scored, drawn and split into folds."""
