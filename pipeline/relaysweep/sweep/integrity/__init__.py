"""How far a store has come, and whether its values are intact."""
