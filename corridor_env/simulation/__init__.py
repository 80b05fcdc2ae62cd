"""The engine: plays epochs in a batch of replicas. Knows no scenario, registry or file."""
