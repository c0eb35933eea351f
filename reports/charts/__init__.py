"""Charts as small inline SVG. They need no script, and a hundred of them take milliseconds."""
