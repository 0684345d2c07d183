"""What people and programs say of a recording: WFDB annotations, tables of beats, and lists of RR intervals."""
