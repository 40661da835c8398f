"""Her own word on land use: its hectares, and the tool that she draws with."""
