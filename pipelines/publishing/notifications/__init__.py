"""What a night tells people, through Apprise: its news, or that it failed."""
