"""One way to train a model: deal patients, cache examples, fit, export to int8, check, and write the card."""
