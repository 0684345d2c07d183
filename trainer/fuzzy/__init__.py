"""Fuzzy classifiers, with scikit-learn's interface and an int8 form."""
