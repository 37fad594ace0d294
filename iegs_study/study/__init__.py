"""The paper's case study: its tables I to IV, and its figures 5 and 6."""
