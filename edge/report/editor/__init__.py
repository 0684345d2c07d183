"""The part of a recording's page in which a reader corrects the beats, and saves them as labels."""
