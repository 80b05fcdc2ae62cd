"""A coordinator on thousands of small games, with no simulation."""
