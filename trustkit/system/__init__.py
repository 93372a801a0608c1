"""What this process has from its machine: processors, memory, threads, and somewhere to report progress."""
