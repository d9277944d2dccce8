"""Quenched mean field on recorded contacts."""
