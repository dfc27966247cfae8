"""The commands that change the circuit and simulate it."""

from __future__ import annotations

import re

from cosim._control import leading_number, unquote
from cosim._errors import CosimError, InputError, SimulationError
from cosim._plots import Plot
from cosim._script.output import write_plots
from cosim._script.session import Commands, Session, expect


def _simulate(session: Session, command: str) -> Plot | None:
    """A failure is reported here, so that `run` goes on to its next analysis."""
    session.out.flush()
    try:
        plot, status = session.simulator.analyse(command), 0.0
    except CosimError as error:
        session.report(error)
        session.variables["sim_status"] = status = 1.0
        if not isinstance(error, SimulationError) or getattr(error, "plot", None) is None:
            return None
        plot = vars(error)["plot"]
    session.variables["sim_status"] = status
    session.workspace.add(plot)
    if plot.analysis == "tran":
        session.time_step = leading_number(command.partition(" ")[2].strip()) or 0.0
    if session.on_plot:
        session.on_plot(plot)
    return plot


def _analysis(session: Session, words: list[str]) -> None:
    _simulate(session, " ".join([session.command, *map(unquote, words)]).lower())


def _run(session: Session, words: list[str]) -> None:
    if not session.simulator.cards:
        session.warn("the deck has no analysis card, such as .op or .tran")
    plots = [plot for card in session.simulator.cards if (plot := _simulate(session, card))]
    if words and plots:
        write_plots(session, unquote(words[0]), plots)


def _reset(session: Session, words: list[str]) -> None:
    if words:
        raise InputError(f"it takes no words, so nothing is reset, as in ngspice; remove '{words[0]}'")
    session.simulator.reset()
    session.read_constants()


def _save(session: Session, words: list[str]) -> None:
    items = re.findall(r"[^\s(]+(?:\([^)]*\)?)?", " ".join(words).lower())
    session.simulator.save([re.sub(r'[\s"]', "", item) for item in items])


def _delete(session: Session, words: list[str]) -> None:
    if "all" in words:  # which ends the limits of `save`
        return session.simulator.save(["all"])
    return session.warn("only 'delete all' has an effect here")


def _assignment(words: list[str]) -> tuple[list[str], str]:
    """The names before `=` and the text after it. Without `=`, the value is the last word or a list."""
    text = " ".join(words).lower()
    target, equals, value = text.partition("=")
    if not equals:
        cut = text.find(" [") if text.endswith("]") and " [" in text else text.rfind(" ")
        target, value = text[: max(cut, 0)], text[cut + 1 :]
    names = [unquote(name) for name in target.split()]
    if names and (quantity := re.fullmatch(r"@(.+)\[(\w+)\]|@(.+)", names[0])):
        names[:1] = filter(None, quantity.groups())
    if not 1 <= len(names) <= 2 or not value.strip():
        raise InputError("it takes one value; write 'name = value' or 'name parameter = value'")
    return names, value.strip()


def _numbers(session: Session, text: str) -> list[float]:
    """An expression, or a list of plain numbers in brackets."""
    if not re.match(r"\[|\(\s*[-+.\w]+\s+[.\d]", text):
        return session.evaluate(text).values.real.tolist()
    numbers: list[float] = []
    for word in re.findall(r"[^][\s(),]+", text):
        if (number := leading_number(word)) is None:
            session.report(f"the list ends at '{word}', which is no number; a vector's value is '$&{word}'")
            break
        numbers.append(number)
    if not numbers:
        raise InputError("the list is empty; write it like [ 0 1 2n ]")
    return numbers


def _alter(session: Session, words: list[str]) -> None:
    (element, *parameter), value = _assignment(words)
    session.simulator.alter(element, parameter[0] if parameter else None, _numbers(session, value))


def _alter_model(session: Session, words: list[str]) -> None:
    names, value = _assignment(words)
    expect(names, 2, "altermod model parameter = value")
    session.simulator.alter_model(names[0], names[1], _numbers(session, value)[0])


def _alter_parameter(session: Session, words: list[str]) -> None:
    (*subcircuit, name), text = _assignment(words)
    value, *rest = [unquote(text)] if text[0] == '"' else text.split()
    if rest:
        session.warn(f"all from '{rest[0]}' on is ignored; write the value without spaces")
    session.simulator.alter_parameter(name, value, *subcircuit)


COMMANDS: Commands = {
    **dict.fromkeys(("op", "dc", "ac", "tran"), _analysis),
    "run": _run,
    "reset": _reset,
    "mc_source": _reset,
    "save": _save,
    "delete": _delete,
    "alter": _alter,
    "altermod": _alter_model,
    "alterparam": _alter_parameter,
}
