"""The transport between parties that are really apart: each is a process, and a NATS broker relays.

`invitation.py` is what a party needs to join, and `inviting.py` writes those and the broker's
configuration. `connection.py` keeps a party connected, with one `link.py` to each other party.
`screening.py` checks a message before the agent reads it. docs/parties.md says who sees what.
"""
