"""From stored rows to cleaned usage, windows, placed failures and one state for every hour."""
