"""The plain values that pass between a machine, the laws and the guards."""
