"""Results under the user's ids. Whatever a row stands for, it is made through a Table."""
