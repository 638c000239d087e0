"""The equations of the paper, with its numbering."""
