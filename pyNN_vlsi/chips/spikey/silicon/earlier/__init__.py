"""The dies of earlier releases, and what becomes of the configurations written for them."""
