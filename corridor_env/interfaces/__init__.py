"""The faces users meet: PettingZoo and the command line."""
