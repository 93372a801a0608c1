"""The stages of benchmarks/on-gpu, which check, sanitize and time the gpu engine on a card."""
