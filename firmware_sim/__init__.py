"""A bench for people with no hardware: a synthetic heart, artefacts and sensor boards."""
