"""A class with the training AED: a patient who answers to the rescue, and a debrief."""
