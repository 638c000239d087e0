"""Running, comparing and plotting."""
