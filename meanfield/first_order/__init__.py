"""Theories in which nodes are independent. They share their dynamics, and differ only in their contacts."""
