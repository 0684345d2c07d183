"""The pipeline and its judgements: signal quality, shock advice and alarms."""
