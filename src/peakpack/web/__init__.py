"""The page and the HTTP API.

In the server, `guards` admits a request, `messages` makes an `order` of it, and `routes` hands
that to a `pool` of processes; `tasks` keeps what outlives its request. In each worker, `reading`
makes a problem of the order, for `work` or `preview`.
"""
