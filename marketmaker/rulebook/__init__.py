"""The programmes' shipped rows, and their part in the trial of an edit."""
