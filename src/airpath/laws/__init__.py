"""The control laws, a folder each. docs/architecture.md tells how to add one."""
