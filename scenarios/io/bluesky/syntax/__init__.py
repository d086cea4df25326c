"""The text of a BlueSky scenario: its lines, commands and arguments."""
