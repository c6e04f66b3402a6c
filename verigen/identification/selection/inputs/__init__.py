"""The hold and the delays of the inputs, which are chosen along with the terms."""
