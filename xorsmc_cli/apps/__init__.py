"""The paper's two applications. Each reads a planner's files, builds a problem, and interprets the result."""
