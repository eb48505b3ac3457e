"""What the three commands share: logging, and errors as one message with an exit code."""

import importlib
import math
import traceback
from collections.abc import Mapping
from typing import Any

import click

from feedcore.errors import EXIT_NO_RESULT, FeedbenchError
from feedcore.process.logs import configure_logging


class CommandGroup(click.Group):
    def __init__(
        self, *args: Any, lazy_commands: Mapping[str, str] | None = None, **kwargs: Any
    ) -> None:
        """`lazy_commands` maps names to "module:function", so each pays only its own imports."""
        super().__init__(*args, **kwargs)
        self._lazy_commands = lazy_commands or {}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*self.commands, *self._lazy_commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self._lazy_commands:
            return super().get_command(ctx, cmd_name)
        module, name = self._lazy_commands[cmd_name].split(":")
        command: click.Command = getattr(importlib.import_module(module), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        configure_logging()
        try:
            return super().invoke(ctx)
        except FeedbenchError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(error.exit_code)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(EXIT_NO_RESULT)
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except Exception:
            # Python's own exit code, 1, would read as "a check failed".
            traceback.print_exc()
            ctx.exit(EXIT_NO_RESULT)


class PositiveNumber(click.types.FloatParamType):
    """Above zero and finite; click's FloatRange lets NaN through."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = super().convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"expected a number above 0, got {value}", param, ctx)
        return number


POSITIVE = PositiveNumber()
