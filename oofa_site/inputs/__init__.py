"""What a request may hold. The API and the pages both check their input with these serializers."""
