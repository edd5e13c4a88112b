"""Lost messages and crashed agents, and the reliable transport that hides them from protocols.

`schedule` says what fails when. Each agent's `ReliableEndpoint` numbers, acknowledges and resends
its messages, and rebuilds it after a crash. `engine` runs every packet and timer as an event.
"""
