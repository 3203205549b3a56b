"""The paper's Algorithm 2: T hashed copies of every block, a majority, and one CryptoMiniSat call."""
