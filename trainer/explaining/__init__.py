"""Shows a model's fuzzy rules to people: in words, and by the training examples that fire them."""
