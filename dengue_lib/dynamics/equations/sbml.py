"""A model as SBML Level 3, for COPASI, Tellurium and their kin."""

from __future__ import annotations

from collections.abc import Mapping

import libsbml

from .errors import ModelError
from .model import Model, Values, check_kind, named, parameter_vector, state_vector
from .sbml_elements import as_math, assign, new_identifier, unit_identifier
from .sbml_events import with_events
from .units import SECONDS, powers_of_time

RESERVED = ("time", "pi", "avogadro", "nan", "inf")  # simulators give these their own meanings


def to_sbml(
    model: Model,
    values: Values,
    initial: Values,
    *,
    name: str = "model",
    units: Mapping[str, str] | None = None,
    time_unit: str | None = None,
) -> str:
    """The text of an SBML Level 3 Version 1 file: a species and a rate rule for each state.

    Switches and pulses in time become events, so that COPASI, Tellurium and their kin stop at
    them instead of stepping over them.

    Parameters
    ----------
    model : Model
        The equations.
    values : dict
        A number for each parameter.
    initial : dict
        The amount of each state at time 0.
    name : str, default "model"
        The model's name in the file.
    units : dict, optional
        The units of parameters by name, written like "1/day" or "bites/(mosquito day)". Words
        of time become SBML units; all other words count things, and are dimensionless.
    time_unit : str, optional
        From "second" to "year". By default the unit that all the rates share, or else "day".

    Returns
    -------
    str
        The XML, ready to be written to a file.

    Raises
    ------
    ModelError
        If the model holds a table, a switch that repeats, or a function that SBML lacks.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model, to_sbml
    >>> I, gamma = sp.symbols("I gamma")
    >>> text = to_sbml(Model({I: -gamma * I}), {"gamma": 0.1}, {"I": 5}, units={"gamma": "1/day"})
    >>> '<rateRule variable="I">' in text, 'value="0.1" units="per_day"' in text
    (True, True)
    """
    units = named(units)
    check_kind(model, Model)
    if not time_unit:
        time_unit = _shared_unit([units.get(p.name, "") for p in model.parameters])
    if list(powers_of_time(time_unit).values()) != [1]:
        raise ModelError(f"time_unit must be one of {', '.join(SECONDS)}, not {time_unit!r}.")
    parameters, start = parameter_vector(model, values), state_vector(model, initial)
    document = libsbml.SBMLDocument(3, 1)
    sbml = document.createModel()
    taken = set(RESERVED)
    ids = {s: new_identifier(s.name, taken) for s in (*model.states, *model.parameters)}
    place = new_identifier("population", taken)
    assign(
        sbml, Id=new_identifier(name, taken), Name=name, TimeUnits=unit_identifier(sbml, time_unit)
    )
    assign(sbml, SubstanceUnits="dimensionless", ExtentUnits="dimensionless")
    compartment = sbml.createCompartment()
    assign(compartment, Id=place, Size=1, Constant=True, SpatialDimensions=3, Units="dimensionless")
    for parameter, value in zip(model.parameters, parameters, strict=True):
        entry = sbml.createParameter()
        assign(entry, Id=ids[parameter], Name=parameter.name, Value=value, Constant=True)
        if parameter.name in units:
            assign(entry, Units=unit_identifier(sbml, units[parameter.name]))
    for state, amount in zip(model.states, start, strict=True):
        species = sbml.createSpecies()
        assign(species, Id=ids[state], Name=state.name, Compartment=place, InitialAmount=amount)
        assign(species, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False)
    equations = with_events(sbml, model, parameters, ids, taken)
    for state, equation in zip(model.states, equations, strict=True):
        assign(sbml.createRateRule(), Variable=ids[state], Math=as_math(equation, ids))
    return str(libsbml.writeSBMLToString(document))


def _shared_unit(units: list[str]) -> str:
    """The unit of time in which all the rates are given, or else the day."""
    rates = {word for unit in units for word, power in powers_of_time(unit).items() if power < 0}
    if len(rates) == 1:
        return rates.pop()
    return "day"
