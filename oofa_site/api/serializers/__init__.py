"""The shapes of requests and replies. The OpenAPI schema is generated from them."""
