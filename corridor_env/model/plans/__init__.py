"""Plans: distributions over recommendations, with the promise made for them."""
