"""The live link: wire messages, clients, and what the services have in common."""
