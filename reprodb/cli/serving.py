"""Commands that serve the pages, and manage the accounts that log in to them."""

import signal
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from reprodb.cli.common import Format, FormatOption, database, done, note, say, show
from reprodb.errors import UsageError

if TYPE_CHECKING:
    from reprodb.accounts.roles import Grant

PANEL = "The pages"
app = typer.Typer()
user = typer.Typer(no_args_is_help=True, help="Manage the accounts that log in to the pages.")
app.add_typer(user, name="user", rich_help_panel=PANEL)

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The account's name.")]
RoleOption = Annotated[str, typer.Option("--role", help="clerk, reviewer, analyst or admin.")]
InStudyOption = Annotated[
    str | None, typer.Option("--study", metavar="S", help="The study in which the role is held.")
]
EverywhereOption = Annotated[
    bool, typer.Option("--all-studies", help="In every study, present and future.")
]


@app.command(rich_help_panel=PANEL)
def serve(
    ctx: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8000,
    url: Annotated[
        str | None, typer.Option(help="Where users reach it, as https://survey.example.org.")
    ] = None,
    max_upload: Annotated[
        int, typer.Option(min=1, metavar="MB", help="The largest upload to take.")
    ] = 200,
) -> None:
    """Serve the pages for entry, review and results, until Ctrl+C."""
    from reprodb.web.app import MEGABYTE
    from reprodb.web.security import Address
    from reprodb.web.server import Server

    address, db = Address(host, url), database(ctx)
    with Server(db, address, port, max_upload * MEGABYTE) as server:
        for ending in (signal.SIGINT, signal.SIGTERM):
            signal.signal(ending, lambda *_: server.stop())
        if not (address.private or address.secure):
            note("Without TLS, passwords and answers cross the network in the clear.")
        say(f"Serving {db.name} at {server.url}")
        if link := server.setup_link:
            say(f"There is no account yet. This link makes the first, and works once:\n{link}")
        sys.stdout.flush()
        server.run()


@user.command("add")
def add_user(
    ctx: typer.Context,
    name: NameArgument,
    role: RoleOption,
    study: InStudyOption = None,
    all_studies: EverywhereOption = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Make an account with a role. The password is asked for, or read from standard input."""
    from reprodb.accounts import users

    grant, db = _grant(role, study, all_studies), database(ctx)
    name = users.add_user(db, name, _password(), [grant]).name
    done(f"{name} is {grant}.", format, name=name, granted=role, study=study)


@user.command("list")
def list_users(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """List the accounts and their roles."""
    from reprodb.accounts import users

    rows = (
        {"name": each.name, "disabled": each.disabled, "roles": "; ".join(map(str, each.grants))}
        for each in users.list_users(database(ctx))
    )
    show(rows, format, ("name", "disabled", "roles"))


@user.command("grant")
def grant_role(
    ctx: typer.Context,
    name: NameArgument,
    role: RoleOption,
    study: InStudyOption = None,
    all_studies: EverywhereOption = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Give an account another role."""
    from reprodb.accounts import users

    grant = _grant(role, study, all_studies)
    users.grant_role(database(ctx), name, grant)
    done(f"{name} is {grant}.", format, name=name, granted=role, study=study)


@user.command("revoke")
def revoke_role(
    ctx: typer.Context,
    name: NameArgument,
    role: RoleOption,
    study: InStudyOption = None,
    all_studies: EverywhereOption = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Take a role away, at once."""
    from reprodb.accounts import users

    grant = _grant(role, study, all_studies)
    users.revoke_role(database(ctx), name, grant)
    done(f"{name} is no longer {grant}.", format, name=name, revoked=role, study=study)


@user.command("password")
def set_password(
    ctx: typer.Context, name: NameArgument, format: FormatOption = Format.TABLE
) -> None:
    """Set a new password, asked for or read from standard input. The account's sessions end."""
    from reprodb.accounts import users

    users.set_password(database(ctx), name, _password())
    done(f"{name} has a new password.", format, name=name)


@user.command()
def disable(ctx: typer.Context, name: NameArgument, format: FormatOption = Format.TABLE) -> None:
    """Stop an account from logging in, and end its sessions."""
    from reprodb.accounts import users

    users.set_user_disabled(database(ctx), name, True)
    done(f"{name} is disabled.", format, name=name, disabled=True)


@user.command()
def enable(ctx: typer.Context, name: NameArgument, format: FormatOption = Format.TABLE) -> None:
    """Let a disabled account log in again."""
    from reprodb.accounts import users

    users.set_user_disabled(database(ctx), name, False)
    done(f"{name} is enabled.", format, name=name, disabled=False)


def _grant(role: str, study: str | None, all_studies: bool) -> "Grant":
    from reprodb.accounts.roles import Grant

    if (study is not None) == all_studies:
        raise UsageError("Say where the role is held: give either --study or --all-studies.")
    return Grant(role, study)


def _password() -> str:
    """Never an option, which the shell's history and the list of processes would show."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")
