"""Strategies, one to a file. Each says what power it wants; `engine.loop` does the rest.

In their equations `request` is that power in kW, positive to charge, and `net` is load less PV.
"""
