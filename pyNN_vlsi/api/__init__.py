"""PyNN's classes, on pyNN.common. They build a Network and turn events into Neo."""
