"""What the analyses have in common: how one is declared, asked for, counted and laid out."""
