"""What all packages use: errors, messages, typed values and the compile cache."""
