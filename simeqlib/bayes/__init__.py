"""Posteriors of one structural equation, their samplers and checks on the chains."""
