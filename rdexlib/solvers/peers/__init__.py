"""Other libraries' optimisers, run under our meter as yardsticks."""
