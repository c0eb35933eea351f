"""The five reliability models. Each is a pure function of its entries and of what the fleet's data show."""
