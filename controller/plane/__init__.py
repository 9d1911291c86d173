"""All controllers and their connections, as both back ends run them."""
