"""A formula's numbers in the unit of the key that they set."""

import re

from pavopt._core.errors import InputError
from pavopt._core.units import SYSTEMS, unit_object
from pavopt.study.keys import unit_of_key
from pavopt.tables.amounts import Amount, name_of
from pavopt.tables.multiples import multiple_in

SHARES = re.compile(r"(traffic\.(trucks|direction|lane|growth)|costs\.discount_rate|goal\.reliability)(\.mean)?|.*\.cv")
_IN_PERCENT = re.compile(r"condition\..*|.*(air_voids|binder_volume)(\.\w+)?")


def is_multiple(unit: str) -> bool:
    """Whether a unit in [columns], such as "msa", takes the place of the multiple in a header."""
    return multiple_in(f"({unit})").size != 1


def for_key(amount: Amount, path: str, stated: str | None, system: object, notes: list[str]) -> Amount:
    """In the `stated` unit, or else the study's own. An error's message follows the words "the formula"."""
    amount = amount.in_full(notes) if stated is None or not is_multiple(stated) else amount._replace(multiple=1.0)
    is_share = amount.is_product or SHARES.fullmatch(path)
    if is_share and stated != "%" and not _IN_PERCENT.fullmatch(path):
        amount = amount.without_percent(notes)
    if amount.unit is None or stated == "" or system not in SYSTEMS:
        return amount
    wanted, own = stated or unit_of_key(path, str(system)), name_of(amount.unit)
    target = unit_object(re.sub("(?i)^lane[- ]?", "", wanted))
    if target is not None and amount.converts_to(target):
        return amount.to(target, notes)
    if path == "costs.quantity" and not stated:
        if not amount.constants:
            notes.append(f"the result is in {own}, so the study's prices are taken to be for one {own}")
    elif stated or amount.constants:  # an empirical rule, such as a modulus from the CBR
        notes.append(f"columns in {own} give a result that is taken {f'in {wanted}' if wanted else 'as it stands'}")
    elif wanted:
        raise InputError(f'gives {own}, and the key needs {wanted}. If that is meant, say so with unit = "{wanted}"')
    return amount
