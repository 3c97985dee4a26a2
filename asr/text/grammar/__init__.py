"""Grammars: readers of each format fill a `table` of rules, which `compiling` makes a graph."""
