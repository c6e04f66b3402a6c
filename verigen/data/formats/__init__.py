"""Files of every form as tables of numbers. Nothing here decides what a column means."""
