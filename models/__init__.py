"""Networks, losses, training and model files. `exported` maps without torch."""
