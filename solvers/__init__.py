"""The mathematics: scenarios, stationary distributions and what follows from them."""
