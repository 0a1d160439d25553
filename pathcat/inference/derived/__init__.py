"""Inference for functions of several estimates."""
