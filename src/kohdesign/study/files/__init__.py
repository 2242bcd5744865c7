"""Finding the files that a study names, and gathering its tables from them."""
