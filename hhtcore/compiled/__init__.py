"""What the compiled kernels share: compilation, its cache, and SIMD lanes."""
