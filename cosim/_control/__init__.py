"""The reader of `.control` scripts (ngspice manual, "Interactive interpreter").

    text -> lines -> words (words) -> a Script of commands (script), and what it may read (reading)

Words are substituted, and expressions parsed, only when a command is run.
"""

from cosim._control.expression import Call, Name, Node, Number, Signal, leading_number, parse_expressions
from cosim._control.script import LOOPS, Command, Script, parse_script
from cosim._control.vocabulary import NATIVE, NETLIST_CARDS, is_command
from cosim._control.words import expand_braces, split_redirection, substitute, unquote

__all__ = [
    "LOOPS",
    "NATIVE",
    "NETLIST_CARDS",
    "Call",
    "Command",
    "Name",
    "Node",
    "Number",
    "Script",
    "Signal",
    "expand_braces",
    "is_command",
    "leading_number",
    "parse_expressions",
    "parse_script",
    "split_redirection",
    "substitute",
    "unquote",
]
