"""Where the table lies in a grid of text: its header, its rows, and what is neither."""
