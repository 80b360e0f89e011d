"""The cuts and the pools of the bound."""
