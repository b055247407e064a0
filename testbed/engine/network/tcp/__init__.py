"""TCP as Linux has it, in continuous time, with one connection for each direction of a link.

`wires.py` carries trains of IP packets through queues. `connection.py` sends, acknowledges and
retransmits them, as far as the window of `cubic.py` allows. `network.py` joins that to the ticks.
"""
