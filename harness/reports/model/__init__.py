"""What a report says. This is the only code that counts, selects or judges for the outputs."""
