"""The caller's account, and what admins see of the service."""

from avspec_api.access import caller, service
from avspec_api.routing import Routes
from avspec_service import monitoring, users
from avspec_service.views import View

route = Routes("accounts")


class Tokens(View):
    tokens: list[users.TokenView]


class Users(View):
    users: list[users.UserView]


class Workers(View):
    workers: list[monitoring.WorkerView]


@route("GET", "/me")
def get_me() -> users.UserView:
    """Whose token this is, and their limits."""
    return users.user_view(caller(), service().settings)


@route("GET", "/tokens")
def list_tokens() -> Tokens:
    """Your tokens."""
    return Tokens(tokens=users.list_tokens(service().database, caller().name))


@route("POST", "/tokens", status=201)
def create_token(body: users.TokenRequest) -> users.NewToken:
    """Make yourself another token."""
    return users.create_token(service().database, caller().name, body)


@route("DELETE", "/tokens/<token_id>", status=204)
def revoke_token(token_id: str) -> None:
    """Revoke one of your tokens. Admins can revoke anybody's."""
    users.revoke_token(service().database, token_id, caller())


@route("GET", "/users")
def list_users() -> Users:
    """All users (admins only)."""
    users.require_admin(caller())
    return Users(users=users.list_users(service().database, service().settings))


@route("GET", "/workers")
def list_workers() -> Workers:
    """The live workers and their jobs (admins only)."""
    users.require_admin(caller())
    return Workers(workers=monitoring.live_workers(service()))


@route("GET", "/queue")
def get_queue() -> monitoring.QueueView:
    """Jobs by state and by user (admins only)."""
    users.require_admin(caller())
    return monitoring.queue_view(service())
