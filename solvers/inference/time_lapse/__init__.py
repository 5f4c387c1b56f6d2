"""The memory of extrinsic noise, from cells that are followed in time."""
