"""What is solved: parameters, scenarios, presets and the reaction scheme."""
