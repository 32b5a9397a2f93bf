"""Adapting cells on any chip: a leaky cell with a slow inhibitory synapse onto itself.

`cells` restates a model, `steady` fits it to the model's steady rates, `receptors` brings synapses
onto its two receptors, and `network` gives the chip that network in place of the script's.
"""
