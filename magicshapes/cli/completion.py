"""The command `completion`, which imports nothing of the validator since shells run it at every start."""

import click
from click.shell_completion import get_completion_class


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion_command(context: click.Context, shell: str) -> None:
    """Print the script that completes commands, options and their values in a shell.

    \b
    Examples:
      eval "$(shaclc completion bash)"    # in ~/.bashrc
      eval "$(shaclc completion zsh)"     # in ~/.zshrc
      shaclc completion fish > ~/.config/fish/completions/shaclc.fish
    """
    completion = get_completion_class(shell)
    assert completion
    click.echo(completion(context.find_root().command, {}, "shaclc", "_SHACLC_COMPLETE").source())
