"""What a slot is given: layout, channel and traffic."""
