"""Training with Stable-Baselines3, which the `rl` extra installs."""
