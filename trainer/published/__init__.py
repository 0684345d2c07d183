"""What the published beat systems share: labelled beats, splits, training by each protocol, and scores."""
