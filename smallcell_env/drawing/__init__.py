"""The map that `render` draws. Importing its modules loads Matplotlib."""
