"""What an agent observes of a simulator. The views in `envs` hand it out.

`observations` puts a seat's observation and the network's state together. Their entries come from
a kind of observation: `ideal`, which draws on `sensing` and `outlook`, or `counters`.
"""
