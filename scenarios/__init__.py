"""Simulated receivers, benches and campaigns with a known truth, for tests and benchmarks."""
