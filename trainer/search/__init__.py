"""Feature selection and parameter searches."""
